package api

import "context"

// A Courier hands mail and text messages to the outside world. It keeps
// nothing: a compartment calls it from its own outbox.
type Courier interface {
	SendMail(ctx context.Context, mail Mail) error
	SendSMS(ctx context.Context, sms SMS) error
}

// A Mail is plain text.
type Mail struct {
	ID      string `json:"id"` // the same on a retry
	To      string `json:"to"`
	Subject string `json:"subject"`
	Text    string `json:"text"`
}

// An SMS goes to a number in E.164.
type SMS struct {
	ID   string `json:"id"` // the same on a retry
	To   string `json:"to"`
	Text string `json:"text"`
}
