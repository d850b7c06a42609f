"""Runs the standard test set with zeep, and saves each answer's body and the WSDL's schema.

usage: zeep_client.py WSDL URL FOLDER, where FOLDER holds ca.pem and client.pem
"""
import datetime
import hashlib
import pathlib
import sys
import urllib.parse

import requests
import zeep
import zeep.wsa
from lxml import etree

wsdl, url, folder = sys.argv[1], sys.argv[2], pathlib.Path(sys.argv[3])
NS = "http://ketenid.nl/eck/schemas/v1_0"
WSA = "{http://www.w3.org/2005/08/addressing}"


class Loopback(requests.Session):
    """Kennisnet's WSDL names their production host, which must never be called."""

    def send(self, request, **kwargs):
        assert urllib.parse.urlsplit(request.url).hostname == "127.0.0.1", request.url
        return super().send(request, **kwargs)


class Witness(zeep.Plugin):
    count = 0

    def egress(self, envelope, http_headers, operation, binding_options):
        self.message_id = envelope.findtext(f".//{WSA}MessageID")
        return envelope, http_headers

    def ingress(self, envelope, http_headers, operation):
        assert envelope.findtext(f".//{WSA}RelatesTo") == self.message_id
        action, body = envelope.findtext(f".//{WSA}Action"), envelope[-1][0]
        if body.tag.endswith("}Fault"):
            assert action == "http://www.w3.org/2005/08/addressing/soap/fault", action
        else:
            assert action == f"{NS}/EckIDPort/{operation.name}Response", action
            self.count += 1
            (folder / f"answer-{self.count}.xml").write_bytes(etree.tostring(body))
        return envelope, http_headers


session = Loopback()
session.trust_env = False
session.verify, session.cert = str(folder / "ca.pem"), str(folder / "client.pem")
transport = zeep.Transport(session=session)
client = zeep.Client(wsdl, transport=transport, plugins=[zeep.wsa.WsAddressingPlugin(), Witness()])
service = client.create_service(f"{{{NS}}}EckIDSoapBinding", url)
schema = etree.fromstring(transport.load(wsdl)).find(".//{http://www.w3.org/2001/XMLSchema}schema")
(folder / "schema.xsd").write_bytes(etree.tostring(schema))


def call(operation, **arguments):
    sender = etree.Element(WSA + "From")
    etree.SubElement(sender, WSA + "Address").text = WSA[1:-1] + "/anonymous?oin=0000000700099AA34567"
    return service[operation](_soapheaders=[sender], **arguments)


def refused(name, operation, **arguments):
    try:
        call(operation, **arguments)
    except zeep.exceptions.Fault as fault:
        assert fault.actor == name + "Exception", (operation, fault.actor)
    else:
        raise AssertionError(f"{operation} gave no {name}")


a, b, c, d = (hashlib.sha256(bytes([i])).hexdigest() for i in range(4))
now = datetime.datetime.now(datetime.timezone.utc)

status = call("ping")
assert status.available and status.applicationVersion.startswith("2.0") and abs(status.systemTime - now).total_seconds() < 3600
chain = call("retrieveChains")[0].id
sectors = {s.name: s.id for s in call("retrieveSectors")}
sector = sectors["PO"]
assert chain.endswith("/e7ec7d3c-c235-4513-bfb6-e54e66854795") and sector.endswith("/512e4729-03a4-43a2-95ba-758071d1b725")

stamp = call("retrieveStampseudonym", hpgn=a)
eck_id = call("retrieveEckId", stampseudonym=stamp, chainId=chain, sectorId=sector)
assert eck_id != call("retrieveEckId", stampseudonym=stamp, chainId=chain, sectorId=sectors["VO"])

batch = call("submitStampseudonymBatch", hpgnList=[{"index": 1, "hPgn": a}, {"index": 5, "hPgn": "bad"}])
result = call("retrieveBatch", batchIdentifier=batch)
assert [(s.index, s.value) for s in result.success] == [(1, stamp)] and [f.index for f in result.failed] == [5]
refused("ContentAlreadyRetrieved", "retrieveBatch", batchIdentifier=batch)
stamps = [{"index": 0, "stampseudonym": stamp}]
batch = call("submitEckIdBatch", stampseudonymList=stamps, chainId=chain, sectorId=sector)
assert call("retrieveBatch", batchIdentifier=batch).success[0].value == eck_id

assert call("replaceStampseudonym", hpgnOld=a, hpgnNew=b) == stamp
assert call("replaceStampseudonym", hpgnOld=b, hpgnNew=c, effectiveDate=now - datetime.timedelta(days=1)) == stamp
own = call("retrieveStampseudonym", hpgn=d)
assert call("replaceStampseudonym", hpgnOld=c, hpgnNew=d, effectiveDate=now + datetime.timedelta(days=1)) == own

refused("BlockedHPgn", "retrieveStampseudonym", hpgn=a)
refused("InvalidHPgn", "retrieveStampseudonym", hpgn="")
refused("InvalidHPgn", "replaceStampseudonym", hpgnOld="", hpgnNew=d)
refused("InvalidHPgn", "replaceStampseudonym", hpgnOld=d, hpgnNew="")
refused("InvalidStampseudonym", "retrieveEckId", stampseudonym="", chainId=chain, sectorId=sector)
for operation, subject in ("retrieveEckId", {"stampseudonym": stamp}), ("submitEckIdBatch", {"stampseudonymList": stamps}):
    refused("InvalidChainId", operation, chainId="invalidchainguid", sectorId=sector, **subject)
    refused("InvalidSectorId", operation, chainId=chain, sectorId="invalidsectorguid", **subject)
refused("InvalidBatch", "submitStampseudonymBatch", hpgnList=zeep.xsd.SkipValue)
refused("InvalidBatch", "submitEckIdBatch", stampseudonymList=zeep.xsd.SkipValue, chainId=chain, sectorId=sector)
refused("InvalidBatchIdentifier", "retrieveBatch", batchIdentifier="invalid_batch_identifier")
