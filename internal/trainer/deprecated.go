package trainer

import "fancl/internal/modelstore"

// ShelfOptions is the former name of modelstore.Options.
type ShelfOptions = modelstore.Options

// The former names of modelstore.Open and modelstore.CheckBlob.
var (
	OpenShelf = modelstore.Open
	CheckBlob = modelstore.CheckBlob
)
