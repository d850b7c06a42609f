package wire

import (
	"slices"

	"github.com/sluier-eid/sluier/internal/api"
)

// grants says what each compartment may call. All else is refused and audited.
var grants = map[Compartment]entries{
	Audit:      writes(Audit),
	Keys:       writes(Keys),
	Activation: join(writes(Activation), keysActivationKeys, keysDirectKeys, keysKeySet, keysParties),
	Transformer: join(writes(Transformer),
		keysTransformerKeys, keysOutsideTransformerKeys, keysParties,
	),
	History: join(recipient(History, api.HistoryParty),
		auditReaderSearch.only(historySeals),
	),
	Fraud: join(recipient(Fraud, api.FraudParty),
		fraudTransformerReveal, fraudTransformerForInspection, inspectionPost,
	),
	Registry: join(recipient(Registry, api.RegistryParty),
		activationActivate.only(forTheGateway),
		activationDirect.only(directTo(api.AccountsParty)),
		documentsDocuments,
	),
	Status:     join(recipient(Status, api.StatusParty), issuerHoldCheckHold),
	Inspection: recipient(Inspection, api.InspectionParty),
	Issuer: join(recipient(Issuer, api.IssuerParty),
		keysIssuerKeys,
		activationActivate.only(forTheGateway),
		activationDirect.only(directTo(api.StatusParty, api.InspectionParty)),
		transformerTransform.only(ordering(api.IssuerParty.VI())),
		inspectionNote.only(ofACard),
		statusRegisterRegister, registrySendLetter, invitationsInvite,
		statusCopiesCompareCards, statusCopiesCountCards, meansCopiesCompareMeans, meansCopiesCountLiveCards,
	),
	Mandates: recipient(Mandates, api.MandatesParty),
	Gateway: join(writes(Gateway),
		transformerTransform.only(forProvidersAnd(
			api.HistoryParty.VP(), api.FraudParty.VP(), api.StatusParty.VP(),
			// For a login at the portal.
			api.PortalParty.VP(), api.AccountsParty.VP(), api.InspectionParty.VP(), api.MandatesParty.VP(),
			api.IssuerParty.VI(), api.RegistryParty.VI(),
		)),
		statusChallenge, statusCheck, historyRecord, likenessSame, fraudReport,
		representationEntrust, representationPrincipals, representationExercise,
	),
	EID: join(writes(EID),
		ticketsDemand, ticketsRedeem.only(provesOnlyCards),
		issuerTicketsDemand, issuerTicketsRedeem, cardAuthorityReadingRights,
		activationSchemeKeys, fraudReport,
	),
	Accounts: join(recipient(Accounts, api.AccountsParty),
		ticketsDemand, ticketsRedeem.only(provesNoCard),
		activationDirect.only(directTo(api.AccountsParty)),
		transformerTransform.only(ordering(
			api.AccountsParty.VP(), api.FraudParty.VP(), api.InspectionParty.VP(), api.RegistryParty.VI(), api.IssuerParty.VI(),
		)),
		inspectionNote.only(not(ofACard)),
		applicantsCheckApplicant, applicantsDeaths, registrySendLetter,
		documentCheckBeginCheck, documentCheckContinueCheck, fraudReport,
	),
	EckID: writes(EckID),
	BSNk: join(writes(BSNk),
		keysParties, keysRecipientKeys.only(outsider),
		activationSchemeKeys, activationActivate.only(not(forTheGateway)), activationDirect.only(directToOutsider),
		transformerTransform.only(fromOutside),
		applicantsCheckApplicant, inspectionNote,
	),
	Portal: join(recipient(Portal, api.PortalParty),
		catalogueRegister.only(ofThePortal),
		historyList, inspectionMeans, inspectionNotices, ownCardsOwnCards, ownCardsChangeOwnCard, ownEntriesOwnEntry,
		selfServiceOverview, selfServiceExport, selfServiceSetLanguage, selfServiceStartChange,
		ownMandatesMandates, ownMandatesVetGrant, ownMandatesGrant, ownMandatesVetAcceptance, ownMandatesAccept, ownMandatesWithdraw,
		mandateCatalogueMandateServices,
	),
	Office: join(slices.Concat(recipient(Office, api.FraudTeamParty), everyRetention()),
		historyCheckerCheck, reconcilerReconcile, reconcilerCountCopies, reconcilerResend,
		keysParties, keysRecognise.only(outsideParty), keysWithdraw.only(outsider), keysRecipientKeys.only(outsider),
		keysAnnounceKeys.only(outsider), keysSwitchKeys, keyHolderHoldKeys,
		catalogueVet, catalogueProviders, catalogueRegister.only(not(ofThePortal)), catalogueSwitch, catalogueRemove,
		activationDirect.only(directTo(api.AccountsParty, api.InspectionParty, api.FraudParty)),
		accountDeskView, accountDeskRelease, accountDeskSuspend, accountDeskDelete, inspectionMeans,
		cardDeskFindCards, cardDeskChangeCard, cardCounterTakeApplication, cardCounterMakeCard,
		alertsAlerts, alertsDismiss,
		casesOpenCase, casesCases, casesCaseFile, casesAddNote, casesCloseCase,
		casesRequest, casesApprove, casesRefuse, casesRevealIdentity, casesRevealAddress,
		auditReaderSearch, auditReaderTimeline, auditReaderExport, auditReaderRevealAddress, auditReaderReviews, auditReaderSignOff,
		schoolsSuppliers, schoolsSetSupplier, schoolsBoards, schoolsSetTerms, schoolsConcepts, schoolsSetConcept,
		schoolsExcesses, schoolsLift, schoolsQualification,
	),
}

func join(list entries, more ...entry) entries { return slices.Concat(list, more) }

// writes lets a compartment write to the audit log, under its own name only.
func writes(c Compartment) entries {
	return entries{auditRecord.only(func(e api.AuditEvent) bool {
		return e.Application == string(c) || e.Application == c.Command()
	})}
}

// Command is the audit log's name for a command that ran where c does.
func (c Compartment) Command() string { return "cli:" + string(c) }

// recipient also lets a compartment fetch the keys of its own party.
func recipient(c Compartment, own api.Party) entries {
	return join(writes(c), keysRecognise.only(is(own)), keysRecipientKeys.only(is(own.OIN)), activationSchemeKeys)
}
