package office

import "github.com/sluier-eid/sluier/internal/compartment/office/console"

func (o *Office) Routes() []console.Route { return o.console.Routes }
