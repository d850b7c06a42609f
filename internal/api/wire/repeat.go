package wire

import (
	"context"
	"time"

	"github.com/google/uuid"

	"github.com/sluier-eid/sluier/internal/api"
)

// repeatable are the calls that are sent again when their answer is lost. Any
// other is sent again only if it certainly never arrived.
var repeatable = entries{
	// These change nothing, or only count and record that they were asked.
	keysParties, keysKeySet, keysRecipientKeys, keysActivationKeys, keysDirectKeys, keysTransformerKeys, keysOutsideTransformerKeys, keysIssuerKeys,
	activationActivate, activationDirect, activationSchemeKeys, transformerTransform, fraudTransformerForInspection,
	historyList, likenessSame, applicantsDeaths, statusChallenge, inspectionMeans, inspectionNotices,
	ticketsDemand, issuerTicketsDemand, issuerHoldCheckHold, cardAuthorityReadingRights, documentsDocuments, ownCardsOwnCards,
	catalogueVet, catalogueProviders, selfServiceOverview,
	ownEntriesOwnEntry, ownMandatesMandates, ownMandatesVetGrant, representationPrincipals, mandateCatalogueMandateServices,

	// These carry an id or a version, or state a fact.
	auditRecord.only(func(e api.AuditEvent) bool { return e.ID != "" }),
	registrySendLetter.only(func(l api.Letter) bool { return l.ID != "" }),
	catalogueRegister.only(func(r api.Registration) bool { return r.Replace && !r.AllowClientSecret }),
	historyRecord, statusRegisterRegister, inspectionNote, inspectionPost, keysRecognise,
	keysAnnounceKeys, keysSwitchKeys, keyHolderHoldKeys,
}

const (
	callTimeout = 10 * time.Second
	slowTimeout = 50 * time.Second // within the time that a server has to answer
)

// slow are the calls that read much, for someone who expects to wait.
var slow = entries{
	auditReaderSearch, auditReaderTimeline, auditReaderExport, casesOpenCase, historyCheckerCheck,
	reconcilerReconcile, reconcilerCountCopies, statusCopiesCountCards, meansCopiesCountLiveCards,
}

func (e *endpoint) timeout() time.Duration {
	if slow.name(e) {
		return slowTimeout
	}
	return callTimeout
}

// identified gives each event an id, which makes recording it repeatable.
type identified struct{ api.Audit }

func (a identified) Record(ctx context.Context, event api.AuditEvent) error {
	if event.ID == "" {
		event.ID = uuid.Must(uuid.NewV7()).String()
	}
	return a.Audit.Record(ctx, event)
}
