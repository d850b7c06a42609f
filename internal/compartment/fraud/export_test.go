package fraud

var Signature = signature
