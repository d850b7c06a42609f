package inbox

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
)

const apiPath = path + "/v1"

// Selection is the filter as a query. Huma reads only exported embedded types.
type Selection struct {
	Kind  Kind   `query:"kind" enum:"letter,mail,sms"`
	To    string `query:"to" maxLength:"254" doc:"A test citizen's username, which selects their letters and their usual address and number; or any e-mail address, phone number or test BSN."`
	After int64  `query:"after" minimum:"0" doc:"Only items with a higher id."`
}

type listRequest struct {
	Selection
	Limit int `query:"limit" minimum:"1" maximum:"1000" default:"100"`
}

type itemList struct {
	Items []Item `json:"items" nullable:"false"`
}

type takeRequest struct {
	Selection
	Wait int `query:"wait" minimum:"0" maximum:"20" default:"10" doc:"How many seconds to wait for an item."`
}

type answer[T any] struct {
	CacheControl string `header:"Cache-Control"`
	Body         T
}

func (in *Inbox) apiRoutes(mux *http.ServeMux) {
	config := huma.DefaultConfig("Sluier sandbox inbox", "1")
	config.OpenAPIPath, config.DocsPath, config.SchemasPath, config.CreateHooks = apiPath+"/openapi", "", "", nil
	routes := humago.New(mux, config)
	huma.Register(routes, huma.Operation{
		OperationID: "list-items", Method: http.MethodGet, Path: apiPath + "/items",
		Summary: "List letters, mail and text messages, newest first",
	}, in.getItems)
	huma.Register(routes, huma.Operation{
		OperationID: "take-item", Method: http.MethodPost, Path: apiPath + "/take",
		Summary:     "Wait for the newest item that was not taken before",
		Description: "Older items that match count as taken too. All stay in the list.",
		Errors:      []int{http.StatusNotFound},
	}, in.postTake)
}

func (in *Inbox) getItems(ctx context.Context, request *listRequest) (*answer[itemList], error) {
	items, err := in.List(ctx, Filter(request.Selection), request.Limit)
	return &answer[itemList]{"no-store", itemList{append([]Item{}, items...)}}, err
}

func (in *Inbox) postTake(ctx context.Context, request *takeRequest) (*answer[Item], error) {
	ctx, cancel := context.WithTimeout(ctx, time.Duration(request.Wait)*time.Second)
	defer cancel()
	item, err := in.Take(ctx, Filter(request.Selection))
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, huma.Error404NotFound("nothing new has arrived that matches; wait longer, or list the items to see what has")
	}
	return &answer[Item]{"no-store", item}, err
}
