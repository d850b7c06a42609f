package office

import (
	"net/http"

	"github.com/sluier-eid/sluier/internal/compartment/office/access"
	"github.com/sluier-eid/sluier/internal/compartment/office/auditdesk"
	"github.com/sluier-eid/sluier/internal/compartment/office/carddesk"
	"github.com/sluier-eid/sluier/internal/compartment/office/changedesk"
	"github.com/sluier-eid/sluier/internal/compartment/office/console"
	"github.com/sluier-eid/sluier/internal/compartment/office/frauddesk"
	"github.com/sluier-eid/sluier/internal/compartment/office/privacydesk"
	"github.com/sluier-eid/sluier/internal/compartment/office/providerdesk"
	"github.com/sluier-eid/sluier/internal/compartment/office/schooldesk"
	"github.com/sluier-eid/sluier/internal/compartment/office/servicedesk"
	"github.com/sluier-eid/sluier/internal/compartment/office/staffdesk"
)

type desks struct {
	changes   changedesk.Desk
	staff     staffdesk.Desk
	log       auditdesk.Desk
	fraud     frauddesk.Desk
	service   servicedesk.Desk
	cards     carddesk.Desk
	providers providerdesk.Desk
	schools   schooldesk.Desk
	privacy   privacydesk.Desk
}

// routes gives each route its right. The menu follows their order.
func (d desks) routes() []console.Route {
	return []console.Route{
		menu("home", page("/{$}", access.Enter, d.home)),
		form("/logout", access.Enter, console.LogOut, d.home),

		menu("citizens", page("/citizens", access.FindMeans, d.service.Form)),
		form("/citizens", access.FindMeans, d.service.Find, d.service.Form),
		form("/citizens/card", access.HelpCitizens, d.service.ChangeCard, d.service.Form),
		form("/citizens/account", access.HelpCitizens, d.service.ChangeAccount, d.service.Account),
		form("/citizens/account/delete", access.DeleteAccounts, d.service.DeleteAccount, d.service.Account),

		menu("cards", page("/cards", access.IssueCards, d.cards.Form)),
		form("/cards", access.IssueCards, d.cards.Find, d.cards.Form),
		page("/cards/new", access.IssueCards, d.cards.ApplicationForm),
		form("/cards/new", access.IssueCards, d.cards.Apply, d.cards.ApplicationForm),
		form("/cards/make", access.IssueCards, d.cards.Make, d.cards.Form),
		form("/cards/change", access.IssueCards, d.cards.Change, d.cards.Form),

		menu("alerts", page("/alerts", access.Investigate, d.fraud.ListAlerts)),
		form("/alerts/{id}", access.Investigate, d.fraud.JudgeAlert, d.fraud.ListAlerts),
		menu("cases", page("/cases", access.Investigate, d.fraud.ListCases)),
		page("/cases/new", access.Investigate, d.fraud.CaseForm),
		form("/cases/new", access.Investigate, d.fraud.OpenCase, d.fraud.CaseForm),
		page("/cases/{id}", access.Investigate, d.fraud.Case),
		form("/cases/{id}", access.Investigate, d.fraud.Note, d.fraud.Case),
		form("/cases/{id}/requests", access.RevealInCase, d.fraud.Ask, d.fraud.Case),
		form("/cases/{id}/requests/{request}", access.RevealInCase, d.fraud.Decide, d.fraud.Case),
		form("/cases/{id}/requests/{request}/reveal", access.RevealInCase, d.fraud.Reveal, d.fraud.Case),

		menu("audit", page("/audit", access.ReadLog, console.Handler(d.log.Search).Or(d.log.Form))),
		form("/audit", access.ReadLog, d.log.Ask, d.log.Form),
		form("/audit/export", access.ReadLog, d.log.Export, console.Handler(d.log.Search).Or(d.log.Form)),
		page("/audit/record", access.ReadLog, d.log.Record),
		form("/audit/record", access.RevealInLog, d.log.AskAddress, d.log.Record),
		menu("review", page("/audit/review", access.ReadLog, d.log.Review)),
		form("/audit/review", access.ReadLog, d.log.SignOff, d.log.Review),
		menu("retention", page("/retention", access.Oversee, d.privacy.Retention)),
		menu("quality", page("/quality", access.Oversee, d.privacy.Quality)),

		menu("requests", page("/requests", access.SeeRequests, d.service.Requests)),
		form("/requests", access.NoteRequests, d.service.NoteRequest, d.service.Requests),
		page("/requests/{id}", access.SeeRequests, d.service.Request),
		form("/requests/{id}/extract", access.AnswerRequests, d.service.Extract, d.service.Request),
		form("/requests/{id}/extend", access.AnswerRequests, d.service.ExtendRequest, d.service.Request),
		form("/requests/{id}/close", access.AnswerRequests, d.service.CloseRequest, d.service.Request),

		menu("providers", page("/providers", access.ManageProviders, d.providers.List)),
		page("/providers/new", access.ManageProviders, d.providers.Form),
		upload(form("/providers/new", access.ManageProviders, d.providers.Admit, d.providers.Form)),
		page("/providers/one", access.ManageProviders, d.providers.Provider),
		form("/providers/one", access.ManageProviders, d.providers.Change, d.providers.Provider),
		menu("keys", page("/keys", access.ManageKeys, d.providers.Parties)),
		page("/keys/{oin}", access.ManageKeys, d.providers.Party),
		form("/keys/{oin}", access.ManageKeys, d.providers.Operate, d.providers.Party),

		menu("boards", page("/schools", access.HelpSchools, console.Handler(d.schools.Boards).Or(d.schools.BoardForm))),
		form("/schools", access.HelpSchools, d.schools.SetTerms, d.schools.BoardForm),
		menu("limits", page("/schools/limits", access.HelpSchools, d.schools.Excesses)),
		form("/schools/limits", access.HelpSchools, d.schools.Lift, d.schools.Excesses),
		menu("suppliers", page("/schools/suppliers", access.ManageSchools, d.schools.Suppliers)),
		form("/schools/suppliers", access.ManageSchools, d.schools.SetSupplier, d.schools.Suppliers),
		page("/schools/suppliers/{oin}", access.ManageSchools, console.Handler(d.schools.Qualification).Or(d.schools.Suppliers)),
		menu("concepts", page("/schools/concepts", access.ManageSchools, d.schools.Concepts)),
		form("/schools/concepts", access.ManageSchools, d.schools.SetConcept, d.schools.Concepts),

		menu("staff", page("/staff", access.SeeGrants, d.staff.List)),
		page("/staff/new", access.ManageStaff, d.staff.Newcomer),
		upload(form("/staff/new", access.ManageStaff, d.staff.Add, d.staff.Newcomer)),
		page("/staff/transfer", access.ManageStaff, d.staff.TransferForm),
		form("/staff/transfer", access.ManageStaff, d.staff.Transfer, d.staff.TransferForm),
		page("/staff/{id}", access.SeeGrants, d.staff.Member),
		upload(form("/staff/{id}", access.ManageStaff, d.staff.Change, d.staff.Member)),
		form("/staff/{id}/remove", access.ManageStaff, d.staff.Remove, d.staff.Member),
		menu("matrix", page("/matrix", access.SeeGrants, d.staff.Matrix)),
		menu("trail", page("/trail", access.SeeGrants, d.staff.Trail)),

		// Each change also asks for the right of its kind.
		menu("changes", page("/changes", access.SeeChanges, d.changes.List)),
		page("/changes/{id}", access.SeeChanges, d.changes.Change),
		form("/changes/{id}", access.SeeChanges, d.changes.Decide, d.changes.Change),
		form("/changes/{id}/collect", access.SeeChanges, d.changes.Collect, d.changes.Change),
	}
}

func page(path string, right access.Right, show console.Handler) console.Route {
	return console.Route{Method: http.MethodGet, Path: path, Right: right, Handler: show}
}

// form shows the page again when its action is refused.
func form(path string, right access.Right, action, again console.Handler) console.Route {
	return console.Route{Method: http.MethodPost, Path: path, Right: right, Handler: action.Or(again)}
}

func menu(key string, r console.Route) console.Route {
	r.Menu = key
	return r
}

func upload(r console.Route) console.Route {
	r.Upload = true
	return r
}
