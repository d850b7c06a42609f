package saml

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/beevik/etree"

	"github.com/sluier-eid/sluier/internal/protocol/xmlsec"
)

// MetadataLimits leave room for an LC with a few thousand clients.
var MetadataLimits = xmlsec.Limits{Bytes: 16 << 20, Elements: 100_000}

const (
	maxKeys      = 16 // of one entity; each may be tried on a message
	maxEndpoints = 1000
	maxURL       = 2048
)

var uuidPattern = regexp.MustCompile(`^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)

// ParseProvider reads a service provider's metadata: an EntityDescriptor, or an
// LC's EntitiesDescriptor. text is UTF-8, whatever its declaration says.
//
// A signature, if there is one, must be by a key in the metadata itself. That
// shows the file is undamaged, not who made it: whoever registers it vouches
// for that.
func ParseProvider(text []byte, now time.Time) (*Provider, error) {
	root, err := xmlsec.Parse(text, MetadataLimits)
	if err != nil {
		return nil, err
	}
	p, err := readProvider(root, now)
	if err != nil {
		return nil, err
	}
	if len(p.ACS) == 0 {
		return nil, fmt.Errorf("the metadata has no AssertionConsumerService with the binding %s: add one, since answers travel by artifact only", BindingArtifact)
	}
	if len(p.Signing) == 0 {
		return nil, errors.New(`the metadata has no signing certificate: add a KeyDescriptor with use="signing", since every request must be signed`)
	}
	if len(validAt(p.Signing, now)) == 0 {
		return nil, p.Signing[0].CheckValidity(now)
	}
	// The signed element is the one that was read, and SHA-1 serves to notice damage.
	verifier := xmlsec.Verifier{Certificates: p.Signing, Now: now, AllowSHA1: true}
	for _, el := range append(MetadataNS.Children(root, "EntityDescriptor"), root) {
		if !xmlsec.IsSigned(el) || el != root && xmlsec.Attr(el, "entityID") != p.EntityID {
			continue
		}
		if _, err := verifier.Verify(el); err != nil {
			return nil, fmt.Errorf("the metadata's signature is wrong (export the file again, or remove its Signature): %w", err)
		}
	}
	return p, nil
}

func readProvider(root *etree.Element, now time.Time) (*Provider, error) {
	if MetadataNS.Is(root, "EntityDescriptor") {
		return readEntity(root, now)
	}
	if !MetadataNS.Is(root, "EntitiesDescriptor") {
		return nil, fmt.Errorf("the root element is %.60q: SAML metadata is an EntityDescriptor or EntitiesDescriptor in the namespace %s", root.Tag, MetadataNS.URI)
	}
	var r xmlsec.Reader
	validUntil := ReadValidUntil(&r, root, now)
	if MetadataNS.Children(root, "EntitiesDescriptor") != nil {
		r.Failf("an EntitiesDescriptor inside another is not supported: list all entities directly in the outer one")
	}
	if r.Err() != nil {
		return nil, r.Err()
	}
	var entities []Provider
	seen := map[string]bool{}
	for _, el := range MetadataNS.Children(root, "EntityDescriptor") {
		p, err := readEntity(el, now)
		if err != nil {
			return nil, fmt.Errorf("entity %.100q: %w", xmlsec.Attr(el, "entityID"), err)
		}
		if seen[p.EntityID] {
			return nil, fmt.Errorf("the entity %.100q is listed twice: remove one", p.EntityID)
		}
		seen[p.EntityID] = true
		if p.ValidUntil.IsZero() || !validUntil.IsZero() && validUntil.Before(p.ValidUntil) {
			p.ValidUntil = validUntil
		}
		entities = append(entities, *p)
	}
	if len(entities) == 1 {
		return &entities[0], nil
	}
	return groupUnderLC(entities)
}

func groupUnderLC(entities []Provider) (*Provider, error) {
	i := slices.IndexFunc(entities, func(p Provider) bool { return p.IsLC() })
	if i < 0 {
		return nil, fmt.Errorf("the EntitiesDescriptor has %d entities and none is an LC: give the metadata of one provider, or of one LC with its DVs", len(entities))
	}
	lc := entities[i]
	lc.Clients = slices.Delete(entities, i, i+1)
	for _, client := range lc.Clients {
		if entity, err := ParseEntity(client.EntityID); err != nil || entity.Role != RoleDV {
			return nil, fmt.Errorf("the entity %.100q is not a DV: beside the LC, list only urn:nl-eid-gdi:1.0:DV:<OIN>:entities:<index>", client.EntityID)
		}
		if len(client.Encryption) == 0 {
			return nil, fmt.Errorf(`the DV %q has no encryption certificate: add a KeyDescriptor with use="encryption"`, client.EntityID)
		}
	}
	return &lc, nil
}

func readEntity(el *etree.Element, now time.Time) (*Provider, error) {
	var r xmlsec.Reader
	p := &Provider{EntityID: strings.TrimSpace(xmlsec.Attr(el, "entityID")), ValidUntil: ReadValidUntil(&r, el, now)}
	if p.EntityID == "" || len(p.EntityID) > maxEntityID || strings.ContainsFunc(p.EntityID, unicode.IsControl) {
		r.Failf("the entityID must be one line of 1 to %d bytes", maxEntityID)
	}
	if MetadataNS.Children(el, "SPSSODescriptor") == nil && MetadataNS.Children(el, "IDPSSODescriptor") != nil {
		r.Failf("this is an identity provider's metadata: give that of the service provider, with an SPSSODescriptor")
	}
	role := r.One(el, MetadataNS, "SPSSODescriptor")
	p.Signing, p.Encryption = ReadKeys(&r, role)
	p.Logout = ReadEndpoints(&r, role, "SingleLogoutService", BindingRedirect, BindingPOST, BindingSOAP)
	p.ACS = ReadEndpoints(&r, role, "AssertionConsumerService", BindingArtifact)
	checkIndexes(&r, "AssertionConsumerService", p.ACS, func(e Endpoint) int { return e.Index })
	p.Services = readServices(&r, role)
	checkIndexes(&r, "AttributeConsumingService", p.Services, func(s Service) int { return s.Index })
	return p, r.Err()
}

// ReadValidUntil reads a descriptor's expiry, if any, which must not have passed.
func ReadValidUntil(r *xmlsec.Reader, el *etree.Element, now time.Time) time.Time {
	text := xmlsec.Attr(el, "validUntil")
	if text == "" {
		return time.Time{}
	}
	t, err := ParseTime(text)
	if err != nil {
		r.Failf("validUntil %w", err)
	} else if !now.Before(t) {
		r.Failf("the metadata expired on %s (validUntil): export it again", timestamp(t))
	}
	return t
}

// ReadKeys reads a role's KeyDescriptors. One without a use serves both (SAML
// metadata 2.4.1.1).
func ReadKeys(r *xmlsec.Reader, role *etree.Element) (signing, encryption []xmlsec.Certificate) {
	descriptors := MetadataNS.Children(role, "KeyDescriptor")
	if len(descriptors) > maxKeys {
		r.Failf("there are %d KeyDescriptors: keep at most %d", len(descriptors), maxKeys)
		return nil, nil
	}
	for i, el := range descriptors {
		c, err := xmlsec.ReadKeyInfo(el)
		if err != nil {
			r.Failf("KeyDescriptor %d: %w", i+1, err)
			continue
		}
		switch use := xmlsec.Attr(el, "use"); use {
		case "signing":
			signing = append(signing, c)
		case "encryption":
			encryption = append(encryption, c)
		case "":
			signing, encryption = append(signing, c), append(encryption, c)
		default:
			r.Failf(`KeyDescriptor %d has use=%.20q: write "signing" or "encryption"`, i+1, use)
		}
	}
	return signing, encryption
}

// ReadEndpoints reads a role's endpoints named tag that have one of the bindings.
func ReadEndpoints(r *xmlsec.Reader, role *etree.Element, tag string, bindings ...Binding) []Endpoint {
	var endpoints []Endpoint
	for _, el := range MetadataNS.Children(role, tag) {
		attr := func(name string) string { return strings.TrimSpace(xmlsec.Attr(el, name)) }
		e := Endpoint{Binding: Binding(attr("Binding")), Location: attr("Location"), ResponseLocation: attr("ResponseLocation")}
		if !slices.Contains(bindings, e.Binding) {
			continue
		}
		e.Index, _ = readIndex(r, el, "index")
		e.Default = readBool(r, el, "isDefault")
		for _, location := range []string{e.Location, e.ResponseURL()} {
			if !isWebAddress(location) {
				r.Failf("the %s has the location %.200q: give a full http or https address, without user name or fragment", tag, location)
			}
		}
		endpoints = append(endpoints, e)
	}
	if len(endpoints) > maxEndpoints {
		r.Failf("there are %d %s elements: keep at most %d", len(endpoints), tag, maxEndpoints)
	}
	return endpoints
}

func isWebAddress(location string) bool {
	u, err := url.Parse(location)
	return err == nil && len(location) <= maxURL && (u.Scheme == "https" || u.Scheme == "http") &&
		u.Hostname() != "" && u.User == nil && !strings.Contains(location, "#")
}

// readServices passes over a service without a ServiceUUID, as 3.x metadata has.
func readServices(r *xmlsec.Reader, role *etree.Element) []Service {
	var services []Service
	for _, el := range MetadataNS.Children(role, "AttributeConsumingService") {
		s := Service{Default: readBool(r, el, "isDefault")}
		s.Index, _ = readIndex(r, el, "index")
		if names := MetadataNS.Children(el, "ServiceName"); len(names) > 0 {
			s.Name = r.Text(names[0])
		}
		for _, attribute := range MetadataNS.Children(el, "RequestedAttribute") {
			if xmlsec.Attr(attribute, "Name") == AttributeServiceUUID {
				s.UUID = strings.ToLower(r.Text(r.One(attribute, AssertionNS, "AttributeValue")))
				checkUUID(r, s.UUID)
				services = append(services, s)
			}
		}
	}
	return services
}

func checkUUID(r *xmlsec.Reader, uuid string) {
	if !uuidPattern.MatchString(uuid) {
		r.Failf("the ServiceUUID %.60q is not a UUID: write 32 hexadecimal digits in groups of 8-4-4-4-12", uuid)
	}
}

func checkIndexes[T any](r *xmlsec.Reader, tag string, items []T, index func(T) int) {
	seen := map[int]bool{}
	for _, item := range items {
		i := index(item)
		if seen[i] {
			r.Failf("two %s elements have index %d: give each its own", tag, i)
		}
		seen[i] = true
	}
}

// AddKeys appends a KeyDescriptor for each certificate; use is "signing" or "encryption".
func AddKeys(role *etree.Element, use string, certificates ...xmlsec.Certificate) {
	for _, c := range certificates {
		c.AddKeyInfo(MetadataNS.Add(role, "KeyDescriptor", "use", use))
	}
}
