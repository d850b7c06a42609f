package wire

import (
	"encoding"
	"encoding/json"
	"reflect"
	"testing"

	"github.com/sluier-eid/sluier/internal/api"
	"github.com/sluier-eid/sluier/polymorph"
)

func TestTheMessageCanDecide(t *testing.T) {
	provider := api.Party{OIN: polymorph.MustParseOIN("00000099000000001000")}
	orders := func(o ...api.Order) api.Transformation { return api.Transformation{Orders: o} }
	direct := func(p api.Party) api.DirectOrder { return api.DirectOrder{Recipient: p.OIN} }
	withNonce, withBSN := api.StatusParty.VP(), api.HistoryParty
	withNonce.Nonce, withBSN.BSN = "fresh", true
	for _, c := range []struct {
		caller           Compartment
		method           entry
		granted, refused any
	}{
		{Accounts, auditRecord, api.AuditEvent{Application: "accounts"}, api.AuditEvent{Application: "gateway"}},
		{Accounts, auditRecord, api.AuditEvent{Application: "cli:accounts"}, api.AuditEvent{Application: "cli"}},
		{History, auditReaderSearch, api.AuditSearch{Reader: api.AuditUser{Actor: "system:history"}, Filter: api.AuditFilter{Object: "history:days"}}, api.AuditSearch{}},
		{History, keysRecognise, api.HistoryParty, withBSN},
		{History, keysRecipientKeys, api.HistoryParty.OIN, api.AccountsParty.OIN},
		{Fraud, keysRecipientKeys, api.FraudParty.OIN, api.FraudTeamParty.OIN},
		{Status, keysRecipientKeys, api.StatusParty.OIN, provider.OIN},
		{Office, keysRecipientKeys, provider.OIN, api.HistoryParty.OIN},
		{Office, keysRecognise, provider, withBSN},
		{Office, keysWithdraw, provider.OIN, api.StatusParty.OIN},
		{Office, activationDirect, direct(api.FraudParty), direct(api.HistoryParty)},
		{Issuer, activationDirect, direct(api.StatusParty), direct(provider)},
		{BSNk, keysRecipientKeys, provider.OIN, api.IssuerParty.OIN},
		{BSNk, activationDirect, direct(provider), direct(api.HistoryParty)},
		{BSNk, activationActivate, api.ActivationOrder{Outside: provider.Recipient()}, api.ActivationOrder{}},
		{BSNk, transformerTransform, api.Transformation{Outside: provider.Recipient()}, orders(provider.VI())},
		{Gateway, transformerTransform, orders(provider.VI(), withNonce), orders(provider.VI(), api.FraudTeamParty.VI())},
		{Gateway, transformerTransform, orders(provider.VP()), api.Transformation{Outside: provider.Recipient()}},
		{Accounts, transformerTransform, orders(api.RegistryParty.VI()), orders(provider.VI())},
		{Accounts, transformerTransform, orders(api.AccountsParty.VP()), orders(api.AccountsParty.VP(), api.HistoryParty.VP())},
		{Portal, catalogueRegister, api.Registration{Terms: api.Terms{OIN: api.PortalParty.OIN}}, api.Registration{Terms: api.Terms{OIN: provider.OIN}}},
	} {
		e, table := c.method.endpoint(), grants[c.caller]
		if granted, refused := table.cover(e, c.granted), !table.cover(e, c.refused); !granted || !refused {
			t.Errorf("%s calls %s: the one is granted: %t, the other refused: %t", c.caller, e.name, granted, refused)
		}
	}
}

// Within a process a field that JSON drops would go unnoticed.
func TestEveryMessageIsWholeAsJSON(t *testing.T) {
	seen := map[reflect.Type]bool{reflect.TypeFor[error](): true}
	implements := func(t reflect.Type, out, in reflect.Type) bool {
		return reflect.PointerTo(t).Implements(out) && reflect.PointerTo(t).Implements(in)
	}
	var check func(path string, of reflect.Type)
	check = func(path string, of reflect.Type) {
		if seen[of] || implements(of, reflect.TypeFor[encoding.TextMarshaler](), reflect.TypeFor[encoding.TextUnmarshaler]()) ||
			implements(of, reflect.TypeFor[json.Marshaler](), reflect.TypeFor[json.Unmarshaler]()) {
			return
		}
		switch seen[of] = true; of.Kind() {
		case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
			check(path, of.Elem())
		case reflect.Interface, reflect.Func, reflect.Chan:
			t.Errorf("%s is a %s", path, of.Kind())
		case reflect.Struct:
			for field := range of.Fields() {
				if field.Type.Size() > 0 && (!field.IsExported() || field.Tag.Get("json") == "-") {
					t.Errorf("%s.%s does not cross the wire", path, field.Name)
				}
				check(path+"."+field.Name, field.Type)
			}
		}
	}
	for service := range reflect.TypeFor[Services]().Fields() {
		for method := range service.Type.Methods() {
			if method.Type.NumIn() == 2 {
				check(service.Name+"."+method.Name, method.Type.In(1))
			}
			check(service.Name+"."+method.Name, method.Type.Out(0))
		}
	}
}

func FuzzMessage(f *testing.F) {
	f.Add([]byte(`{"orders":[{"kind":"VP","recipient":"00000099000000001000"}]}`))
	f.Add([]byte(`null`))
	f.Fuzz(func(t *testing.T, body []byte) {
		for _, e := range endpoints {
			if message, err := e.decode(body); err == nil && grants[EckID].cover(e, message) && e != auditRecord.endpoint() {
				t.Errorf("eckid may call %s", e.name)
			} else if err == nil {
				for _, table := range grants {
					table.cover(e, message)
				}
			}
		}
	})
}
