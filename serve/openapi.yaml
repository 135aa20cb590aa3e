openapi: 3.0.3
info:
  title: fancl
  version: "1"
  description: >-
    Recommendations from a stream of ratings. Ids are text of 1 to 256 bytes and travel in the query or the body; in a
    body, a JSON number stands for its digits. Unknown parameters and fields are refused, except by the two probes.
    `x-access` says which key a route needs once keys are set: `read`, `full` or none (`public`).
    Any shard answers for any user. Exports, backups and pages of users hold only its own, and its answers name it in
    the header `Fancl-Shard`, such as `0/2`.
    A request with the header `Fancl-Preview: true` is not counted in the metrics, and its list is not recorded as shown.
servers: [{url: /}]
security: [{key: []}]
paths:
  /v1/recommend:
    get:
      operationId: recommend
      tags: [queries]
      summary: A user's top-N. Without a known user, the popular items.
      x-access: read
      parameters:
        - {$ref: "#/components/parameters/ListUser"}
        - {$ref: "#/components/parameters/Sort"}
        - {$ref: "#/components/parameters/Length"}
        - {$ref: "#/components/parameters/Offset"}
        - {$ref: "#/components/parameters/Exclude"}
        - {$ref: "#/components/parameters/Category"}
        - {$ref: "#/components/parameters/MinCount"}
        - {$ref: "#/components/parameters/Candidates"}
        - {$ref: "#/components/parameters/Rerank"}
        - {$ref: "#/components/parameters/IncludeRated"}
        - {$ref: "#/components/parameters/ExcludeTypes"}
        - {$ref: "#/components/parameters/OnlyTypes"}
        - {$ref: "#/components/parameters/MinRating"}
        - {$ref: "#/components/parameters/Explore"}
        - {$ref: "#/components/parameters/Filter"}
        - {$ref: "#/components/parameters/Boost"}
        - {$ref: "#/components/parameters/MaxPer"}
        - {$ref: "#/components/parameters/MaxPerCategory"}
        - {$ref: "#/components/parameters/KeptModel"}
        - {$ref: "#/components/parameters/Placement"}
      responses:
        "200": {$ref: "#/components/responses/List"}
        "431": {$ref: "#/components/responses/URLTooLong"}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: recommendForVisitor
      tags: [queries]
      summary: The same, or a visitor's top-N. The ratings are not stored; with a user, they add to that user's.
      x-access: read
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/ListRequest"}}}}
      responses:
        "200": {$ref: "#/components/responses/List"}
        default: {$ref: "#/components/responses/Error"}
  /v1/recommend/batch:
    post:
      operationId: recommendBatch
      tags: [queries]
      summary: Many users' lists from one model, in order. Users × (offset + n) is at most 1,000,000.
      x-access: read
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/BatchRequest"}}}}
      responses:
        "200": {description: The lists., content: {application/json: {schema: {$ref: "#/components/schemas/Batch"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/predict:
    get:
      operationId: predict
      tags: [queries]
      summary: A user's predicted rating of an item.
      x-access: read
      parameters:
        - {$ref: "#/components/parameters/User"}
        - {$ref: "#/components/parameters/Item"}
      responses:
        "200": {$ref: "#/components/responses/Predictions"}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: predictPairs
      tags: [queries]
      summary: Many predictions from one model.
      x-access: read
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Pairs"}}}}
      responses:
        "200": {$ref: "#/components/responses/Predictions"}
        default: {$ref: "#/components/responses/Error"}
  /v1/similar:
    get:
      operationId: similar
      tags: [queries]
      summary: The items most like one, or like all of a basket. For unknown items, the popular ones.
      x-access: read
      parameters:
        - name: item
          in: query
          required: true
          description: Repeat it for a basket.
          schema: {type: array, minItems: 1, maxItems: 50, items: {$ref: "#/components/schemas/Id"}}
        - {name: by, in: query, schema: {$ref: "#/components/schemas/By"}}
        - {$ref: "#/components/parameters/ListUser"}
        - {$ref: "#/components/parameters/Length"}
        - {$ref: "#/components/parameters/Offset"}
        - {$ref: "#/components/parameters/Exclude"}
        - {$ref: "#/components/parameters/Category"}
        - {$ref: "#/components/parameters/MinCount"}
        - {$ref: "#/components/parameters/Candidates"}
        - {$ref: "#/components/parameters/Rerank"}
        - {$ref: "#/components/parameters/IncludeRated"}
        - {$ref: "#/components/parameters/ExcludeTypes"}
        - {$ref: "#/components/parameters/OnlyTypes"}
        - {$ref: "#/components/parameters/MinRating"}
        - {$ref: "#/components/parameters/Explore"}
        - {$ref: "#/components/parameters/Filter"}
        - {$ref: "#/components/parameters/Boost"}
        - {$ref: "#/components/parameters/MaxPer"}
        - {$ref: "#/components/parameters/MaxPerCategory"}
        - {$ref: "#/components/parameters/KeptModel"}
        - {$ref: "#/components/parameters/Placement"}
      responses:
        "200": {$ref: "#/components/responses/List"}
        "431": {$ref: "#/components/responses/URLTooLong"}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: similarByBody
      tags: [queries]
      summary: The same by a body, which holds more candidates than a URL, and a visitor's ratings.
      x-access: read
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/SimilarRequest"}}}}
      responses:
        "200": {$ref: "#/components/responses/List"}
        default: {$ref: "#/components/responses/Error"}
  /v1/trending:
    get:
      operationId: trending
      tags: [queries]
      summary: The items most liked of late. With a user, less those that they have had.
      x-access: read
      parameters:
        - {$ref: "#/components/parameters/ListUser"}
        - {$ref: "#/components/parameters/Length"}
        - {$ref: "#/components/parameters/Offset"}
        - {$ref: "#/components/parameters/Exclude"}
        - {$ref: "#/components/parameters/Category"}
        - {$ref: "#/components/parameters/MinCount"}
        - {$ref: "#/components/parameters/Candidates"}
        - {$ref: "#/components/parameters/Rerank"}
        - {$ref: "#/components/parameters/IncludeRated"}
        - {$ref: "#/components/parameters/ExcludeTypes"}
        - {$ref: "#/components/parameters/OnlyTypes"}
        - {$ref: "#/components/parameters/MinRating"}
        - {$ref: "#/components/parameters/Explore"}
        - {$ref: "#/components/parameters/Filter"}
        - {$ref: "#/components/parameters/Boost"}
        - {$ref: "#/components/parameters/MaxPer"}
        - {$ref: "#/components/parameters/MaxPerCategory"}
        - {$ref: "#/components/parameters/KeptModel"}
        - {$ref: "#/components/parameters/Placement"}
      responses:
        "200": {$ref: "#/components/responses/List"}
        "431": {$ref: "#/components/responses/URLTooLong"}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: trendingByBody
      tags: [queries]
      summary: The same by a body, which holds more candidates than a URL, and a visitor's ratings.
      x-access: read
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/TrendingRequest"}}}}
      responses:
        "200": {$ref: "#/components/responses/List"}
        default: {$ref: "#/components/responses/Error"}
  /v1/audience:
    get:
      operationId: audience
      tags: [queries]
      summary: >-
        The users who are most likely to take an item, less those who have it. 409 before the first fit, and 503 while
        a shard is down.
      x-access: full
      parameters:
        - {$ref: "#/components/parameters/Item"}
        - {name: "n", in: query, schema: {type: integer, minimum: 1, maximum: 10000, default: 100}}
        - {$ref: "#/components/parameters/Offset"}
        - {$ref: "#/components/parameters/IncludeRated"}
        - {$ref: "#/components/parameters/ExcludeTypes"}
        - {$ref: "#/components/parameters/OnlyTypes"}
        - {$ref: "#/components/parameters/KeptModel"}
      responses:
        "200": {description: The users., content: {application/json: {schema: {$ref: "#/components/schemas/Audience"}}}}
        "431": {$ref: "#/components/responses/URLTooLong"}
        default: {$ref: "#/components/responses/Error"}
  /v1/explain:
    get:
      operationId: explain
      tags: [queries]
      summary: Why an item is on a user's list, by source and by rating, the strongest first.
      x-access: read
      parameters:
        - {$ref: "#/components/parameters/User"}
        - {$ref: "#/components/parameters/Item"}
        - {name: "n", in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 5}}
      responses:
        "200":
          description: The reasons.
          content: {application/json: {schema: {$ref: "#/components/schemas/Explanation"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/outliers:
    get:
      operationId: listOutliers
      tags: [queries]
      summary: >-
        The users and ratings that a robust model flags. A page examines at most 5,000 users; 409 unless the model is
        robust.
      x-access: read
      parameters:
        - {name: user, in: query, description: This user alone., schema: {$ref: "#/components/schemas/Id"}}
        - name: min_share
          in: query
          description: The least share of a user's ratings that is flagged.
          schema: {type: number, minimum: 0, maximum: 1}
        - {$ref: "#/components/parameters/PageSize"}
        - {$ref: "#/components/parameters/Cursor"}
      responses:
        "200": {description: A page., content: {application/json: {schema: {$ref: "#/components/schemas/Outliers"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/ratings:
    get:
      operationId: listRatings
      tags: [data]
      summary: A user's current ratings, or all their stored events, newest first.
      x-access: read
      parameters:
        - {$ref: "#/components/parameters/User"}
        - {name: events, in: query, description: Answer with `events` in place of `ratings`., schema: {type: boolean}}
        - {name: "n", in: query, description: All by default., schema: {type: integer, minimum: 1}}
        - {name: offset, in: query, schema: {type: integer}}
      responses:
        "200":
          description: The ratings, or with `events` the events.
          content:
            application/json:
              schema: {oneOf: [{$ref: "#/components/schemas/Ratings"}, {$ref: "#/components/schemas/StoredEvents"}]}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: addRatings
      tags: [data]
      summary: >-
        Store events, as a JSON object, array or lines, or a delimited file, gzipped or not. At most 256 MiB, also
        after gunzip.
      x-access: full
      parameters:
        - {$ref: "#/components/parameters/Columns"}
        - {$ref: "#/components/parameters/TimeFormat"}
        - {$ref: "#/components/parameters/TimeZone"}
        - {$ref: "#/components/parameters/KeepIDs"}
        - {$ref: "#/components/parameters/Encoding"}
      requestBody:
        required: true
        content:
          application/json:
            schema:
              oneOf: [{$ref: "#/components/schemas/Event"}, {type: array, items: {$ref: "#/components/schemas/Event"}}]
          application/x-ndjson: {}
          text/csv: {}
          application/gzip: {}
      responses:
        "200": {$ref: "#/components/responses/Uploaded"}
        default: {$ref: "#/components/responses/UploadFailed"}
    delete:
      operationId: deleteRating
      tags: [data]
      summary: Delete a rating.
      x-access: full
      parameters:
        - {$ref: "#/components/parameters/User"}
        - {$ref: "#/components/parameters/Item"}
      responses:
        "204": {description: The deletion is stored.}
        default: {$ref: "#/components/responses/Error"}
  /v1/shown:
    get:
      operationId: listShowings
      tags: [data]
      summary: The lists that a user was shown, newest first.
      x-access: read
      parameters:
        - {$ref: "#/components/parameters/User"}
        - {name: "n", in: query, schema: {type: integer, minimum: 1, maximum: 100, default: 20}}
        - {name: offset, in: query, schema: {type: integer}}
      responses:
        "200": {description: A page., content: {application/json: {schema: {$ref: "#/components/schemas/Showings"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/users:
    get:
      operationId: listUsers
      tags: [data]
      summary: Users with their counts of ratings, in the order first seen.
      x-access: read
      parameters:
        - {$ref: "#/components/parameters/PageSize"}
        - {$ref: "#/components/parameters/Cursor"}
      responses:
        "200": {description: A page., content: {application/json: {schema: {$ref: "#/components/schemas/Users"}}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: deleteUser
      tags: [data]
      summary: Delete all of a user's ratings.
      x-access: full
      parameters: [{$ref: "#/components/parameters/User"}]
      responses:
        "204": {description: The deletion is stored.}
        default: {$ref: "#/components/responses/Error"}
  /v1/users/merge:
    post:
      operationId: mergeUsers
      tags: [data]
      summary: Give a user another's events, as when a visitor logs in, and delete the other.
      description: An id that programs write for a missing one, such as undefined or null, is refused.
      x-access: full
      parameters:
        - {$ref: "#/components/parameters/User"}
        - name: from
          in: query
          required: true
          description: The user who goes.
          schema: {$ref: "#/components/schemas/Id"}
      responses:
        "204": {description: The merge is stored.}
        default: {$ref: "#/components/responses/Error"}
  /v1/items:
    delete:
      operationId: deleteItem
      tags: [data]
      summary: Delete an item's description and all its ratings.
      x-access: full
      parameters: [{$ref: "#/components/parameters/Item"}]
      responses:
        "204": {description: The deletion is stored.}
        default: {$ref: "#/components/responses/Error"}
    get:
      operationId: findItems
      tags: [data]
      summary: Look items up by id, in order, or by words of their title. Those never seen are left out.
      x-access: read
      parameters:
        - name: item
          in: query
          description: Repeat it. Give this or search.
          schema: {$ref: "#/components/schemas/Ids"}
        - name: search
          in: query
          description: >-
            Up to 16 words that the title must hold, whatever their case or accents. The most rated items come first,
            after an item whose id is the text.
          schema: {type: string, minLength: 1, maxLength: 256}
        - name: "n"
          in: query
          description: The most items that a search gives. 20 by default.
          schema: {type: integer, minimum: 1, maximum: 1000}
      responses:
        "200": {description: The items., content: {application/json: {schema: {$ref: "#/components/schemas/Items"}}}}
        "431": {$ref: "#/components/responses/URLTooLong"}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: describeItems
      tags: [data]
      summary: Describe or hide items, by item events or a file such as MovieLens' movies.csv.
      x-access: full
      parameters:
        - {$ref: "#/components/parameters/Columns"}
        - {$ref: "#/components/parameters/TimeFormat"}
        - {$ref: "#/components/parameters/TimeZone"}
        - {$ref: "#/components/parameters/KeepIDs"}
        - {$ref: "#/components/parameters/Encoding"}
        - name: merge
          in: query
          description: Each row changes only the attributes that it has. Unless some are mapped, all other columns are attributes.
          schema: {type: boolean}
      requestBody:
        required: true
        content:
          application/json:
            schema:
              oneOf:
                - {$ref: "#/components/schemas/ItemEvent"}
                - {type: array, items: {$ref: "#/components/schemas/ItemEvent"}}
          application/x-ndjson: {}
          text/csv: {}
          application/gzip: {}
      responses:
        "200": {$ref: "#/components/responses/Uploaded"}
        default: {$ref: "#/components/responses/UploadFailed"}
  /v1/map:
    get:
      operationId: getMap
      tags: [data]
      summary: The leading factors of the most rated items, to draw them. Items that the model lacks are left out.
      x-access: read
      parameters:
        - {name: "n", in: query, description: How many. 1000 by default., schema: {type: integer, minimum: 1, maximum: 1000}}
        - {name: user, in: query, description: Adds this user's 200 latest items., schema: {type: string}}
        - name: item
          in: query
          description: Adds this item. Repeat it.
          schema: {type: array, maxItems: 100, items: {type: string}}
      responses:
        "200": {description: The items., content: {application/json: {schema: {$ref: "#/components/schemas/ItemMap"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/rejected:
    get:
      operationId: listRejected
      tags: [data]
      summary: The latest rejected events, newest first. A thousand are kept.
      x-access: read
      parameters: [{$ref: "#/components/parameters/PageSize"}]
      responses:
        "200":
          description: The rejections.
          content: {application/json: {schema: {$ref: "#/components/schemas/Rejections"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/results:
    get:
      operationId: getResults
      tags: [queries]
      summary: What each variant of a placement showed and earned, on all shards together.
      x-access: read
      parameters:
        - {name: placement, in: query, description: Without it the answer has all placements., schema: {type: string}}
      responses:
        "200":
          description: The results.
          content:
            application/json:
              schema: {oneOf: [{$ref: "#/components/schemas/Results"}, {$ref: "#/components/schemas/AllResults"}]}
        default: {$ref: "#/components/responses/Error"}
  /v1/shards/sync:
    post:
      operationId: syncShard
      tags: [operations]
      summary: Wait until this shard has read what the topic of events holds now. Other daemons answer 409.
      description: Shards call this on each other before they answer a write.
      x-access: full
      parameters:
        - {name: models, in: query, description: Wait for the models topic instead., schema: {type: boolean}}
      responses:
        "204": {description: It has.}
        default: {$ref: "#/components/responses/Error"}
  /v1/shards/trend:
    get:
      operationId: copyTrend
      tags: [operations]
      summary: This shard's recent events, from which the others count the same trend. Other daemons answer 409.
      description: It is for shards of one version. The parameters are the `next` of the answer before.
      x-access: read
      parameters:
        - {name: view, in: query, schema: {type: integer, minimum: 0}}
        - {name: revision, in: query, schema: {type: integer, minimum: 0}}
      responses:
        "200":
          description: The events of the users who have changed, or with `whole` of all.
          content: {application/json: {schema: {type: object, required: [whole, users, next]}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/train:
    post:
      operationId: train
      tags: [training]
      summary: Start a training run. A shard answers 409, and so does a replica on every route that steers training.
      x-access: full
      parameters:
        - {name: wait, in: query, description: Answer when the run has ended., schema: {type: boolean}}
        - {name: cold, in: query, description: Start from nothing., schema: {type: boolean}}
        - name: force
          in: query
          description: Publish any finite model, whatever the gate says.
          schema: {type: boolean}
      responses:
        "200":
          description: The run, published or not.
          content: {application/json: {schema: {$ref: "#/components/schemas/Run"}}}
        "202": {description: Started., content: {application/json: {schema: {$ref: "#/components/schemas/State"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/train/cancel:
    post:
      operationId: cancelRun
      tags: [training]
      summary: Cancel the running fit.
      x-access: full
      responses:
        "200":
          description: Whether one was running.
          content:
            application/json: {schema: {type: object, required: [cancelled], properties: {cancelled: {type: boolean}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/models:
    get:
      operationId: listModels
      tags: [training]
      summary: The kept models and past runs, newest first.
      x-access: read
      responses:
        "200": {description: The models., content: {application/json: {schema: {$ref: "#/components/schemas/Models"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: publishModel
      tags: [training]
      summary: Put a model that was fitted elsewhere through the gate, and serve it if it passes.
      description: A damaged file, or one of the other feedback, gets 400 and makes no run. One that would not fit in memory gets 413.
      x-access: full
      parameters:
        - {name: force, in: query, description: Publish it whatever the gate says., schema: {type: boolean}}
      requestBody:
        description: The file, of 4 GiB at most.
        required: true
        content: {application/octet-stream: {schema: {type: string, format: binary}}}
      responses:
        "200":
          description: The run, published or not.
          content: {application/json: {schema: {$ref: "#/components/schemas/Run"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/models/rollback:
    post:
      operationId: rollBack
      tags: [training]
      summary: Serve an earlier model, and hold off automatic publishing.
      x-access: full
      parameters:
        - name: model
          in: query
          description: By default the one before the served one.
          schema: {type: integer, minimum: 1}
      responses:
        "200": {$ref: "#/components/responses/Served"}
        default: {$ref: "#/components/responses/Error"}
  /v1/models/release:
    post:
      operationId: releaseHold
      tags: [training]
      summary: Let automatic runs publish again after a rollback.
      x-access: full
      responses:
        "200": {$ref: "#/components/responses/Served"}
        default: {$ref: "#/components/responses/Error"}
  /v1/export/recommendations:
    get:
      operationId: exportRecommendations
      tags: [exports]
      summary: >-
        Every user's top-N from one model. Like every download, it ends in a broken connection if it fails midway.
      x-access: read
      parameters:
        - {$ref: "#/components/parameters/Format"}
        - {name: titles, in: query, description: Add each item's title., schema: {type: boolean}}
        - {$ref: "#/components/parameters/Sort"}
        - {$ref: "#/components/parameters/Length"}
        - {$ref: "#/components/parameters/Offset"}
        - {$ref: "#/components/parameters/Exclude"}
        - {$ref: "#/components/parameters/Category"}
        - {$ref: "#/components/parameters/MinCount"}
        - {$ref: "#/components/parameters/Candidates"}
        - {$ref: "#/components/parameters/Rerank"}
        - {$ref: "#/components/parameters/IncludeRated"}
        - {$ref: "#/components/parameters/ExcludeTypes"}
        - {$ref: "#/components/parameters/OnlyTypes"}
        - {$ref: "#/components/parameters/MinRating"}
        - {$ref: "#/components/parameters/Explore"}
        - {$ref: "#/components/parameters/Filter"}
        - {$ref: "#/components/parameters/Boost"}
        - {$ref: "#/components/parameters/MaxPer"}
        - {$ref: "#/components/parameters/MaxPerCategory"}
        - {$ref: "#/components/parameters/KeptModel"}
        - {$ref: "#/components/parameters/Placement"}
      responses:
        "200": {$ref: "#/components/responses/Table"}
        "431": {$ref: "#/components/responses/URLTooLong"}
        default: {$ref: "#/components/responses/Error"}
  /v1/export/ratings:
    get:
      operationId: exportRatings
      tags: [exports]
      summary: All ratings, in a form that `fancl import` reads back.
      x-access: read
      parameters: [{$ref: "#/components/parameters/Format"}]
      responses:
        "200": {$ref: "#/components/responses/Table"}
        default: {$ref: "#/components/responses/Error"}
  /v1/export/events:
    get:
      operationId: exportEvents
      tags: [exports]
      summary: All stored events with their types, revenue and ids, in a form that `fancl import` reads back.
      x-access: read
      parameters: [{$ref: "#/components/parameters/Format"}]
      responses:
        "200": {$ref: "#/components/responses/Table"}
        default: {$ref: "#/components/responses/Error"}
  /v1/export/items:
    get:
      operationId: exportItems
      tags: [exports]
      summary: All items' descriptions, in a form that `fancl import --items` reads back.
      x-access: read
      parameters: [{$ref: "#/components/parameters/Format"}]
      responses:
        "200": {$ref: "#/components/responses/Table"}
        default: {$ref: "#/components/responses/Error"}
  /v1/export/factors:
    get:
      operationId: exportFactors
      tags: [exports]
      summary: U, Σ and V with biases and ids, as NumPy's .npz. 409 before the first fit.
      x-access: read
      parameters: [{name: format, in: query, schema: {type: string, enum: [npz, parquet], default: npz}}]
      responses:
        "200": {description: The file., content: {application/octet-stream: {}, application/vnd.apache.parquet: {}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/export/model:
    get:
      operationId: exportModel
      tags: [exports]
      summary: A whole model, as `POST /v1/models` takes it. 409 before the first fit.
      x-access: read
      parameters:
        - {name: model, in: query, description: By default the served one., schema: {type: integer, minimum: 1}}
      responses:
        "200": {description: The file., content: {application/octet-stream: {}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/backup:
    get:
      operationId: backUp
      tags: [operations]
      summary: A consistent copy of the store, for `fancl restore`.
      x-access: full
      responses:
        "200": {description: The file., content: {application/octet-stream: {}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/compact:
    post:
      operationId: compact
      tags: [operations]
      summary: Rewrite the store without superseded and deleted events.
      x-access: full
      responses:
        "200":
          description: The store's size.
          content:
            application/json:
              schema:
                type: object
                required: [bytes_before, bytes_after]
                properties: {bytes_before: {type: integer}, bytes_after: {type: integer}}
        default: {$ref: "#/components/responses/Error"}
  /v1/status:
    get:
      operationId: getStatus
      tags: [operations]
      summary: The state of the store, the model, the trainer and the consumer.
      x-access: read
      responses:
        "200": {description: The status., content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/activity:
    get:
      operationId: getActivity
      tags: [operations]
      summary: Ten minutes of ingest and queries, oldest first.
      x-access: read
      responses:
        "200":
          description: The samples.
          content: {application/json: {schema: {$ref: "#/components/schemas/Activity"}}}
        default: {$ref: "#/components/responses/Error"}
  /metrics:
    get:
      operationId: getMetrics
      tags: [operations]
      summary: Prometheus metrics.
      x-access: read
      responses:
        "200": {description: The metrics., content: {text/plain: {}}}
        default: {$ref: "#/components/responses/Error"}
  /healthz:
    get:
      operationId: checkHealth
      tags: [operations]
      summary: 200 while the process is alive.
      x-access: public
      security: []
      responses:
        "200": {$ref: "#/components/responses/Healthy"}
        default: {$ref: "#/components/responses/Error"}
  /readyz:
    get:
      operationId: checkReadiness
      tags: [operations]
      summary: 200 once queries are answered, else 503 with the reason.
      x-access: public
      security: []
      responses:
        "200": {$ref: "#/components/responses/Healthy"}
        default: {$ref: "#/components/responses/Error"}
  /openapi.yaml:
    get:
      operationId: getSpecification
      tags: [operations]
      summary: This document.
      x-access: read
      responses:
        "200": {description: The document., content: {application/yaml: {}}}
        default: {$ref: "#/components/responses/Error"}
  /:
    get:
      operationId: getDashboard
      tags: [operations]
      summary: The dashboard's sign-in page, which holds no data.
      x-access: public
      security: []
      responses:
        "200": {description: The file., content: {"*/*": {}}}
        "404": {description: No such file., content: {"*/*": {}}}
        default: {$ref: "#/components/responses/Error"}
  /assets/{file}:
    get:
      operationId: getDashboardAsset
      tags: [operations]
      summary: The dashboard's scripts and styles.
      x-access: public
      security: []
      parameters: [{name: file, in: path, required: true, schema: {type: string}}]
      responses:
        "200": {description: The file., content: {"*/*": {}}}
        "404": {description: No such file., content: {"*/*": {}}}
        default: {$ref: "#/components/responses/Error"}
  /debug/pprof/{profile}:
    get:
      operationId: getProfile
      tags: [operations]
      summary: Go's profiles. 404 without --pprof.
      x-access: full
      parameters:
        - {name: profile, in: path, required: true, schema: {type: string}}
        - {name: seconds, in: query, schema: {type: integer}}
        - {name: debug, in: query, schema: {type: integer}}
        - {name: gc, in: query, schema: {type: integer}}
      responses:
        "200": {description: The file., content: {"*/*": {}}}
        "404": {description: No such file., content: {"*/*": {}}}
        default: {$ref: "#/components/responses/Error"}
components:
  securitySchemes: {key: {type: http, scheme: bearer}}
  parameters:
    Length: {name: "n", in: query, schema: {$ref: "#/components/schemas/Length"}}
    Offset: {name: offset, in: query, schema: {$ref: "#/components/schemas/Offset"}}
    Exclude:
      name: exclude
      in: query
      description: Items to leave out. Repeat it.
      schema: {$ref: "#/components/schemas/Ids"}
    Category:
      name: category
      in: query
      description: Keep items of any of these. Repeat it.
      schema: {$ref: "#/components/schemas/Texts"}
    ListUser: {name: user, in: query, description: What they have had is left out., schema: {$ref: "#/components/schemas/Id"}}
    Candidates:
      name: candidates
      in: query
      description: Rank these items only. Repeat it.
      schema: {$ref: "#/components/schemas/Ids"}
    Rerank: {name: rerank, in: query, schema: {$ref: "#/components/schemas/Rerank"}}
    IncludeRated: {name: include_rated, in: query, schema: {type: boolean}}
    ExcludeTypes:
      name: exclude_types
      in: query
      description: Of the user's own items, leave out only dislikes and those with an event of one of these types.
      schema: {$ref: "#/components/schemas/Types"}
    OnlyTypes:
      name: only_types
      in: query
      description: List only the user's own items with an event of one of these types.
      schema: {$ref: "#/components/schemas/Types"}
    MinRating: {name: min_rating, in: query, description: The lowest predicted rating., schema: {type: number}}
    Explore: {name: explore, in: query, schema: {$ref: "#/components/schemas/Explore"}}
    MaxPer: {name: max_per, in: query, schema: {$ref: "#/components/schemas/MaxPer"}}
    MinCount: {name: min_count, in: query, schema: {$ref: "#/components/schemas/MinCount"}}
    Sort: {name: sort, in: query, schema: {$ref: "#/components/schemas/Sort"}}
    User: {name: user, in: query, required: true, schema: {$ref: "#/components/schemas/Id"}}
    Item: {name: item, in: query, required: true, schema: {$ref: "#/components/schemas/Id"}}
    PageSize: {name: "n", in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
    Cursor: {name: cursor, in: query, description: The `next` of the page before., schema: {type: integer}}
    Columns:
      name: columns
      in: query
      description: A file's columns in order, as in user,item,rating,timestamp.
      schema: {type: string}
    TimeFormat: {name: time_format, in: query, description: How a file writes its dates., schema: {type: string}}
    TimeZone:
      name: time_zone
      in: query
      description: The zone of a file's times that name none, such as Europe/Berlin.
      schema: {type: string}
    KeepIDs:
      name: keep_ids
      in: query
      description: Keep ids such as 12.0 as they are, and do not read them as 12.
      schema: {type: boolean}
    Encoding:
      name: encoding
      in: query
      description: A file's encoding, if it is not Unicode or Windows-1252.
      schema: {type: string}
    Format: {name: format, in: query, schema: {type: string, enum: [csv, jsonl, parquet], default: csv}}
    Filter:
      name: filter
      in: query
      description: Keeps the items for which it is true, as in `price < 20 && brand != "acme"`.
      schema: {type: string, maxLength: 2048}
    Boost:
      name: boost
      in: query
      description: "Multiplies each score, as in `margin > 0.3 ? 1.5 : 1`."
      schema: {type: string, maxLength: 2048}
    MaxPerCategory:
      name: max_per_category
      in: query
      description: The same as `max_per=category:N`.
      schema: {type: integer, minimum: 1, maximum: 10000}
    Placement:
      name: placement
      in: query
      description: A name from the daemon's placements file. The request's parameters win over the file's, but filters add up.
      schema: {type: string}
    KeptModel:
      name: model
      in: query
      description: A kept model to answer from, in place of the served one. 404 if it is not kept.
      schema: {type: integer, minimum: 1, maximum: 2147483647}
  responses:
    Error:
      description: >-
        400 bad input, 401 no key or a wrong one, 403 a read-only key or another origin, 404, 405, 408 a slow body, 409
        not in this state, 413 too large, 415, 429 too much in flight, 500, 503 not ready or cannot store. Retry 429
        and 503.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    URLTooLong: {description: The URL and the headers are over 64 KiB., content: {text/plain: {}}}
    List: {description: The list., content: {application/json: {schema: {$ref: "#/components/schemas/List"}}}}
    Predictions:
      description: The predictions in order.
      content: {application/json: {schema: {$ref: "#/components/schemas/Predictions"}}}
    Uploaded:
      description: The accepted rows are stored.
      content: {application/json: {schema: {$ref: "#/components/schemas/Upload"}}}
    UploadFailed:
      description: Nothing was accepted, or the upload broke off after `accepted` rows.
      content:
        application/json:
          schema: {anyOf: [{$ref: "#/components/schemas/Upload"}, {$ref: "#/components/schemas/Error"}]}
    Served:
      description: The model now served.
      content: {application/json: {schema: {$ref: "#/components/schemas/Served"}}}
    Table:
      description: The file.
      content: {text/csv: {}, application/x-ndjson: {}, application/vnd.apache.parquet: {}}
    Healthy: {description: All is well., content: {application/json: {schema: {$ref: "#/components/schemas/State"}}}}
  schemas:
    Error:
      type: object
      required: [error]
      properties: {error: {type: string, description: What is wrong and what to do.}}
    State: {type: object, required: [status], properties: {status: {type: string}}}
    Texts: {type: array, items: {type: string}}
    Id: {type: string, minLength: 1, maxLength: 256}
    Ids: {type: array, maxItems: 10000, items: {$ref: "#/components/schemas/Id"}}
    BodyId: {oneOf: [{$ref: "#/components/schemas/Id"}, {type: number}]}
    BodyIds: {type: array, maxItems: 10000, items: {$ref: "#/components/schemas/BodyId"}}
    Version: {type: integer, minimum: 0, description: The model that answered; 0 before the first fit.}
    Length: {type: integer, minimum: 1, maximum: 10000, default: 10}
    Offset: {type: integer, minimum: 0, maximum: 100000, default: 0}
    MinCount:
      type: integer
      minimum: 0
      description: The fewest ratings an item may have. 5 by default with sort=rating.
    Sort:
      type: string
      enum: [score, taste, rating]
      default: score
      description: >-
        `score` is the ranker's order. `taste` leaves time, neighbours and trends out. `rating` is the predicted rating
        alone.
    Explore:
      type: number
      minimum: 0
      maximum: 1
      description: The share of the places that go to described items with few or no events.
    Rerank:
      type: boolean
      description: List every one of the candidates, whatever `n` and the user's past. Those that cannot be ranked come last.
    MaxPer:
      type: array
      maxItems: 8
      items: {type: string, maxLength: 256}
      description: The most items that share an attribute while others are left, as in `brand:2` or `category:1`.
    Types: {type: array, maxItems: 32, items: {type: string, minLength: 1, maxLength: 256}}
    By:
      type: string
      minLength: 1
      maxLength: 256
      description: Go by the events of this type within one visit. `purchase` gives what is bought together.
    Audience:
      type: object
      required: [model, source, users]
      properties:
        model: {$ref: "#/components/schemas/Version"}
        source: {$ref: "#/components/schemas/Source"}
        warnings: {$ref: "#/components/schemas/Texts"}
        users:
          type: array
          items:
            type: object
            required: [user, score]
            properties: {user: {$ref: "#/components/schemas/Id"}, score: {type: number}}
    ListFields:
      type: object
      properties:
        "n": {$ref: "#/components/schemas/Length"}
        offset: {$ref: "#/components/schemas/Offset"}
        exclude: {$ref: "#/components/schemas/BodyIds"}
        candidates: {$ref: "#/components/schemas/BodyIds"}
        category: {oneOf: [{type: string}, {$ref: "#/components/schemas/Texts"}]}
        include_rated: {type: boolean}
        exclude_types: {oneOf: [{type: string}, {$ref: "#/components/schemas/Types"}]}
        only_types: {oneOf: [{type: string}, {$ref: "#/components/schemas/Types"}]}
        min_rating: {type: number}
        min_count: {$ref: "#/components/schemas/MinCount"}
        rerank: {$ref: "#/components/schemas/Rerank"}
        max_per: {oneOf: [{type: string}, {$ref: "#/components/schemas/MaxPer"}]}
        explore: {$ref: "#/components/schemas/Explore"}
        filter:
          type: string
          maxLength: 2048
          description: Keeps the items for which it is true, as in `price < 20 && brand != "acme"`.
        boost: {type: string, maxLength: 2048, description: "Multiplies each score, as in `margin > 0.3 ? 1.5 : 1`."}
        placement: {type: string, description: A name from the daemon's placements file.}
        max_per_category:
          type: integer
          minimum: 1
          maximum: 10000
          description: The same as `max_per=category:N`.
        model:
          type: integer
          minimum: 1
          maximum: 2147483647
          description: A kept model to answer from, in place of the served one. 404 if it is not kept.
    VisitorRatings:
      type: array
      maxItems: 10000
      items:
        type: object
        required: [item]
        properties:
          item: {$ref: "#/components/schemas/BodyId"}
          rating: {type: number}
          type: {type: string, description: "One of the setting event_types, such as purchase."}
          timestamp: {$ref: "#/components/schemas/Timestamp"}
      description: Those with no timestamp come after all others, and the last is the latest.
    Pairs:
      type: object
      required: [pairs]
      properties:
        pairs:
          type: array
          maxItems: 10000
          items:
            type: object
            required: [user, item]
            properties: {user: {$ref: "#/components/schemas/BodyId"}, item: {$ref: "#/components/schemas/BodyId"}}
    ShardVersion:
      type: integer
      description: Given only if the user's shard answered from another model than the rest, as while a new one spreads.
    Source:
      type: string
      enum: [model, popular, new_item, item_mean, user_mean, global_mean, no_data, trending, content, shard_down, none]
      description: >-
        `model` is a personal answer, and `trending` that of /v1/trending. `none` is the empty list of a variant
        with `list: none`. The rest are fallbacks. `shard_down` is
        made without the user's events, as their shard does not answer.
    Entries:
      type: array
      items:
        type: object
        required: [item, score]
        properties:
          item: {$ref: "#/components/schemas/Id"}
          title: {type: string}
          categories: {$ref: "#/components/schemas/Texts"}
          score: {type: number, description: Falls down the list. Compare it within one list only.}
          rating:
            type: number
            description: Predicted. Absent with implicit feedback, and among similar and trending items.
    Unranked:
      type: array
      items: {$ref: "#/components/schemas/Id"}
      description: Candidates that cannot be ranked before the next fit.
    List:
      type: object
      required: [model, source, items]
      properties:
        model: {$ref: "#/components/schemas/Version"}
        placement: {type: string, description: Only if the request names one.}
        variant: {type: string, description: The user's variant of that placement.}
        source: {$ref: "#/components/schemas/Source"}
        items: {$ref: "#/components/schemas/Entries"}
        unranked: {$ref: "#/components/schemas/Unranked"}
        warnings: {$ref: "#/components/schemas/ListWarnings"}
    ListWarnings:
      type: array
      items: {type: string}
      description: Likely mistakes in the request, such as a rule that names an attribute which no item has.
    Batch:
      type: object
      required: [model, results]
      properties:
        model: {$ref: "#/components/schemas/Version"}
        results:
          type: array
          items:
            type: object
            required: [user, source, items]
            properties:
              user: {$ref: "#/components/schemas/Id"}
              source: {$ref: "#/components/schemas/Source"}
              model: {$ref: "#/components/schemas/ShardVersion"}
              placement: {type: string}
              variant: {type: string}
              items: {$ref: "#/components/schemas/Entries"}
              unranked: {$ref: "#/components/schemas/Unranked"}
              warnings: {$ref: "#/components/schemas/ListWarnings"}
    Predictions:
      type: object
      required: [model, predictions]
      properties:
        model: {$ref: "#/components/schemas/Version"}
        predictions:
          type: array
          items:
            type: object
            required: [user, item, source]
            properties:
              user: {$ref: "#/components/schemas/Id"}
              item: {$ref: "#/components/schemas/Id"}
              rating: {type: number}
              score: {type: number, description: In place of the rating with implicit feedback.}
              source: {$ref: "#/components/schemas/Source"}
              model: {$ref: "#/components/schemas/ShardVersion"}
    Explanation:
      type: object
      required: [model, user, item, source, reasons, sources]
      properties:
        model: {$ref: "#/components/schemas/Version"}
        user: {$ref: "#/components/schemas/Id"}
        item: {$ref: "#/components/schemas/Id"}
        rating: {type: number}
        score: {type: number, description: In place of the rating with implicit feedback.}
        source: {$ref: "#/components/schemas/Source"}
        reasons:
          type: array
          items:
            type: object
            required: [item, rating, weight]
            properties:
              item: {$ref: "#/components/schemas/Id"}
              title: {type: string}
              categories: {$ref: "#/components/schemas/Texts"}
              rating: {type: number}
              weight: {type: number}
          description: The ratings behind the score by taste.
        sources:
          type: array
          items:
            type: object
            required: [source, text, weight]
            properties:
              source: {type: string, description: "taste, recent, together, follows, live, trending, popular, own or shown."}
              text: {type: string, description: The same in words.}
              weight: {type: number}
              because:
                type: object
                description: The user's item that gives most of it.
                required: [item]
                properties:
                  item: {$ref: "#/components/schemas/Id"}
                  title: {type: string}
                  categories: {$ref: "#/components/schemas/Texts"}
    Next: {type: integer, description: The cursor of the next page. Absent on the last.}
    Outliers:
      type: object
      required: [model, users]
      properties:
        model: {$ref: "#/components/schemas/Version"}
        next: {$ref: "#/components/schemas/Next"}
        users:
          type: array
          items:
            type: object
            required: [user, ratings, flagged, share, suspect, outliers]
            properties:
              user: {$ref: "#/components/schemas/Id"}
              ratings: {type: integer}
              flagged: {type: integer}
              share: {type: number}
              suspect: {type: boolean, description: At least 3 ratings and a fifth of all are flagged.}
              outliers:
                type: array
                maxItems: 100
                description: The farthest from what was expected.
                items:
                  type: object
                  required: [item, rating, expected]
                  properties:
                    item: {$ref: "#/components/schemas/Id"}
                    title: {type: string}
                    categories: {$ref: "#/components/schemas/Texts"}
                    rating: {type: number}
                    expected: {type: number}
    Ratings:
      type: object
      required: [total, ratings]
      properties:
        total: {type: integer}
        ratings:
          type: array
          items:
            type: object
            required: [item, rating, timestamp]
            properties:
              item: {$ref: "#/components/schemas/Id"}
              title: {type: string}
              categories: {$ref: "#/components/schemas/Texts"}
              rating: {type: number}
              timestamp: {type: string, format: date-time}
    Showings:
      type: object
      required: [total, shown]
      properties:
        total: {type: integer}
        shown:
          type: array
          items:
            type: object
            required: [timestamp, items]
            properties:
              timestamp: {type: string, format: date-time}
              placement: {type: string}
              variant: {type: string}
              items:
                type: array
                description: In the order shown.
                items:
                  type: object
                  required: [item]
                  properties:
                    item: {$ref: "#/components/schemas/Id"}
                    title: {type: string}
                    categories: {$ref: "#/components/schemas/Texts"}
    StoredEvents:
      type: object
      required: [total, events]
      properties:
        total: {type: integer}
        events:
          type: array
          items:
            type: object
            required: [item, rating, timestamp]
            properties:
              item: {$ref: "#/components/schemas/Id"}
              title: {type: string}
              categories: {$ref: "#/components/schemas/Texts"}
              rating: {type: number, description: With the weight that its type has now.}
              timestamp: {type: string, format: date-time}
              type: {type: string}
              unweighted: {type: number, description: The rating before its type weighs it.}
              revenue: {type: number}
              event_id: {type: string}
    Users:
      type: object
      required: [users]
      properties:
        next: {$ref: "#/components/schemas/Next"}
        users:
          type: array
          items:
            type: object
            required: [user, ratings]
            properties: {user: {$ref: "#/components/schemas/Id"}, ratings: {type: integer}}
    Items:
      type: object
      required: [items]
      properties:
        items:
          type: array
          items:
            type: object
            required: [item, hidden, ratings]
            properties:
              item: {$ref: "#/components/schemas/Id"}
              title: {type: string}
              categories: {$ref: "#/components/schemas/Texts"}
              hidden: {type: boolean}
              ratings: {type: integer}
              mean: {type: number}
              attributes: {type: object, additionalProperties: true}
              starts: {type: string, format: date-time}
              expires: {type: string, format: date-time}
    Upload:
      type: object
      required: [accepted, rejected, errors]
      properties:
        accepted: {type: integer}
        rejected: {type: integer}
        outdated: {type: integer, description: "Accepted events that are not kept, as a deletion or a value dated in the future outranks them."}
        error: {type: string}
        format: {type: string, description: How the body was read.}
        skipped: {type: integer, description: "Rows that give no event, such as those of an ignored type."}
        first: {type: array, items: {type: object}, description: "The first event of several, as it was read."}
        ratings: {type: object, properties: {low: {type: number}, high: {type: number}}}
        times:
          type: object
          properties: {from: {type: string, format: date-time}, to: {type: string, format: date-time}}
        ignored: {type: array, items: {type: string}, description: Columns and members that were not read.}
        warnings: {type: array, items: {type: string}}
        errors:
          type: array
          maxItems: 100
          items: {type: object, required: [line, reason], properties: {line: {type: integer}, reason: {type: string}}}
    Rejections:
      type: object
      required: [total, rejected]
      properties:
        total: {type: integer}
        rejected:
          type: array
          items:
            type: object
            required: [time, reason]
            properties:
              time: {type: string, format: date-time}
              partition: {type: integer}
              offset: {type: integer}
              line: {type: integer}
              reason: {type: string}
    Scores:
      type: object
      description: On held-out pairs. Absent if not measured.
      properties: {rmse: {type: number}, ndcg10: {type: number}}
    Model:
      type: object
      required: [version, rank]
      properties:
        version: {type: integer}
        rank: {type: integer}
        trained: {type: string, format: date-time}
        ratings: {type: integer}
        bytes: {type: integer}
        held_out: {$ref: "#/components/schemas/Scores"}
    Served:
      allOf:
        - {$ref: "#/components/schemas/Model"}
        - {type: object, required: [model, held], properties: {model: {type: integer}, held: {type: boolean}}}
    Models:
      type: object
      required: [serving, held, models, runs]
      properties:
        serving: {type: integer}
        held: {type: boolean}
        models: {type: array, items: {$ref: "#/components/schemas/Model"}}
        runs: {type: array, items: {$ref: "#/components/schemas/Run"}}
    Run:
      type: object
      required: [run, model, published, outcome, warm, rank, rounds, seconds]
      properties:
        run: {type: integer}
        trigger: {type: string}
        started: {type: string, format: date-time}
        seconds: {type: number}
        outcome: {type: string, enum: [published, refused, skipped, cancelled, failed]}
        reason: {type: string}
        published: {type: boolean}
        model: {type: integer}
        ratings: {type: integer}
        warm: {type: boolean}
        fell_back: {type: string}
        simplified: {type: string, description: "What the model does without, so as not to lose to the baseline"}
        lists:
          type: object
          description: The NDCG@10 of lists as they are served, ranker included, on recent events that they have not seen.
          properties:
            events: {type: integer}
            ndcg10: {type: number}
            previous_ndcg10: {type: number, description: With the ranker of the model before}
            taste_ndcg10: {type: number, description: By the factors alone}
            kept_network: {type: boolean, description: "The new network was clearly worse, so the last one stays"}
        left_out:
          type: object
          description: What was kept from the fit. Each list names ten at most.
          properties:
            strays: {type: integer, description: Ratings outside the limits}
            limits: {type: array, items: {type: number}}
            first_strays:
              type: array
              items:
                type: object
                properties:
                  user: {type: string}
                  item: {type: string}
                  rating: {type: number}
            crawlers: {type: integer, description: Users with far too many items to show a taste}
            first_crawlers: {type: array, items: {type: string}}
        searched: {type: boolean}
        rounds: {type: integer}
        rank: {type: integer}
        interest_rank: {type: integer}
        lambda: {type: number}
        interest_lambda: {type: number}
        objective: {type: number}
        held_out_pairs: {type: integer}
        held_out: {$ref: "#/components/schemas/Scores"}
        baseline: {$ref: "#/components/schemas/Scores"}
        previous: {$ref: "#/components/schemas/Scores"}
    AllResults:
      type: object
      required: [placements]
      properties: {placements: {type: array, items: {$ref: "#/components/schemas/Results"}}}
    Results:
      type: object
      required: [placement, warnings, variants]
      properties:
        placement: {type: string}
        warnings: {$ref: "#/components/schemas/Texts"}
        variants: {type: array, items: {$ref: "#/components/schemas/VariantResults"}}
    VariantResults:
      type: object
      required: [variant, users, lists, clicks, revenue, per_user]
      properties:
        variant: {type: string}
        users: {type: integer, description: Those whose first list at the placement was this variant's.}
        lists: {type: integer}
        clicks: {type: integer, description: Shown items that the user then took within `attribution_window`.}
        revenue: {type: number, description: The money of those events.}
        per_user:
          type: object
          description: All that the users did after their first list there, shown or not.
          required: [events, revenue]
          properties: {events: {type: number}, revenue: {type: number}}
        lift:
          type: object
          description: "`per_user` beside that of the variant `control`, less 1. A measure of which that has none is left out."
          properties: {events: {$ref: "#/components/schemas/Lift"}, revenue: {$ref: "#/components/schemas/Lift"}}
    Lift:
      type: object
      description: An estimate, with a 95 % interval that stays valid however often it is read.
      required: [estimate, low, high]
      properties: {estimate: {type: number}, low: {type: number}, high: {type: number}}
    Status:
      type: object
      required: [ratings, users, items, rejected, model, kafka]
      properties:
        version: {type: string}
        role: {type: string, enum: [trainer, replica, shard]}
        kernel: {type: string}
        feedback: {type: string, enum: [explicit, implicit]}
        read_only: {type: boolean, description: The caller's key may change nothing.}
        placements: {type: array, items: {type: string}, description: The names in the placements file.}
        fields: {type: object, additionalProperties: {type: string}}
        event_types: {type: object, additionalProperties: {type: string}}
        time_format: {type: string}
        time_zone: {type: string}
        item_deletions: {type: string, enum: [delist, erase]}
        allowed_ratings: {type: array, items: {type: number}, minItems: 2, maxItems: 2}
        warnings: {type: array, items: {type: string}}
        started: {type: string, format: date-time}
        ratings: {type: integer, description: "Current (user, item) pairs."}
        users: {type: integer}
        items: {type: integer}
        events: {type: integer}
        rejected: {type: integer}
        store_bytes: {type: integer}
        dropped_showings: {type: integer, description: Served lists that could not be recorded since the start.}
        paused: {type: string, description: Why the store takes no writes.}
        model:
          nullable: true
          allOf:
            - {$ref: "#/components/schemas/Model"}
            - type: object
              properties:
                singular_values: {type: array, items: {type: number}}
                robust: {type: boolean}
                scale:
                  type: object
                  properties:
                    low: {type: number}
                    high: {type: number}
                    mean: {type: number}
                    like: {type: number}
        training:
          type: object
          nullable: true
          properties:
            next: {type: string, format: date-time}
            changes: {type: integer}
            refusals: {type: integer}
            held: {type: boolean}
            last: {nullable: true, allOf: [{$ref: "#/components/schemas/Run"}]}
            running:
              type: object
              nullable: true
              properties:
                run: {type: integer}
                trigger: {type: string}
                started: {type: string, format: date-time}
                stage: {type: string}
                round: {type: integer}
                rank: {type: integer}
                lambda: {type: number}
                objective: {type: number}
        kafka: {nullable: true, allOf: [{$ref: "#/components/schemas/Kafka"}]}
        shards: {$ref: "#/components/schemas/Shards"}
        live:
          type: object
          description: How lists did on recent liked events, each scored from the events before it alone.
          required: [asks, ndcg10, trending_ndcg10]
          properties:
            asks: {type: integer, description: The events that the means are taken over.}
            ndcg10: {type: number}
            trending_ndcg10: {type: number, description: What trending items alone would have scored.}
    Shards:
      type: object
      description: Given by a shard, whose other counts are those of its own users.
      required: [own, all]
      properties:
        own: {type: integer, description: This daemon's place in the list.}
        all:
          type: array
          items:
            type: object
            required: [url, up, calls, failures]
            properties:
              url: {type: string}
              up: {type: boolean}
              error: {type: string, description: Why it is not up.}
              calls: {type: integer, description: Made to it since this daemon started.}
              failures: {type: integer, description: Calls that found it down.}
              trend_error: {type: string, description: Why its recent events cannot be copied though it is up.}
        handover_error: {type: string, description: Why merged events wait to go to another shard.}
    Kafka:
      type: object
      required: [lag]
      properties:
        topic: {type: string}
        lag: {type: integer}
        caught_up: {type: boolean, description: "Every partition has been read to its end once, and is being read."}
        error: {type: string, description: Why a partition is not being read.}
        models_error: {type: string}
        dead_letter_error: {type: string}
        dead_letters_dropped: {type: integer}
        tombstones: {type: integer}
        gaps: {$ref: "#/components/schemas/Texts"}
        last_gap: {type: string, format: date-time}
        items: {type: object, description: "The topic of items, with the same fields."}
        partitions:
          type: array
          items:
            type: object
            properties:
              partition: {type: integer}
              offset: {type: integer}
              end: {type: integer}
              lag: {type: integer}
              error: {type: string}
    ItemMap:
      type: object
      required: [model, total, items]
      properties:
        model: {type: integer}
        total: {type: integer, description: The items that the model has.}
        items:
          type: array
          items:
            type: object
            required: [item, factors, own]
            properties:
              item: {type: string}
              title: {type: string}
              categories: {type: array, items: {type: string}}
              factors: {type: array, maxItems: 16, items: {type: number}, description: The start of its row of V√Σ.}
              own: {type: boolean, description: It is among the user's latest.}
    Activity:
      type: object
      required: [samples]
      properties:
        samples:
          type: array
          items:
            type: object
            properties:
              time: {type: string, format: date-time}
              events_per_second: {type: number}
              rejected_per_second: {type: number}
              lag: {type: integer}
              queries_per_second: {type: number}
              latency_seconds: {type: number, description: The mean of the queries. 0 without any.}
              answers_per_second: {type: number, description: Lists and predictions.}
              fallback_share: {type: number, description: Of the answers. 0 without any.}
    Timestamp:
      description: RFC 3339, or Unix seconds, milliseconds, microseconds or nanoseconds.
      oneOf: [{type: string}, {type: number}]
    Event:
      type: object
      description: >-
        A rating needs user, item and rating; with implicit feedback the rating is an optional weight. The op `delete`
        needs user and item, `delete_user` user, `delete_item` and `delist_item` item, and `merge` user and from. Of two events for a
        pair the later wins. Without a timestamp the time of arrival counts.
      properties:
        op: {type: string, description: "`delete`, `delete_user`, `delete_item`, `delist_item`, `relist_item`, `merge`, `shown`, or none for a rating."}
        items: {type: array, maxItems: 1000, items: {$ref: "#/components/schemas/BodyId"}, description: "With `shown`, in the order shown."}
        placement: {type: string, maxLength: 64, description: "With `shown`."}
        variant: {type: string, maxLength: 64, description: "With `shown`."}
        from: {$ref: "#/components/schemas/BodyId"}
        user: {$ref: "#/components/schemas/BodyId"}
        item: {$ref: "#/components/schemas/BodyId"}
        rating: {type: number}
        type: {type: string, description: "One of the setting event_types, such as purchase."}
        event_id: {type: string, description: A pair's events with one id count once. At most 256 bytes.}
        revenue: {type: number, description: Money. It never changes a weight.}
        price: {type: number, description: "Times `quantity`, it is the revenue of an event that gives none."}
        quantity: {type: number}
        timestamp: {$ref: "#/components/schemas/Timestamp"}
      example: {user: "42", item: "7", rating: 4.5, timestamp: "2026-03-01T12:00:00Z"}
    ItemEvent:
      type: object
      description: It needs item, and changes only the other fields that it has.
      properties:
        item: {$ref: "#/components/schemas/BodyId"}
        title: {type: string}
        categories: {$ref: "#/components/schemas/Texts"}
        hidden: {type: boolean, description: Keeps the item off every list.}
        timestamp: {$ref: "#/components/schemas/Timestamp"}
        attributes: {type: object, additionalProperties: true}
        set: {type: object, additionalProperties: true, description: "Changes these attributes alone, and null removes one."}
        starts: {$ref: "#/components/schemas/Timestamp"}
        expires: {$ref: "#/components/schemas/Timestamp"}
      example: {item: "7", title: A title, categories: [drama]}
    ListRequest:
      allOf:
        - {$ref: "#/components/schemas/ListFields"}
        - type: object
          properties:
            user: {$ref: "#/components/schemas/BodyId"}
            ratings: {$ref: "#/components/schemas/VisitorRatings"}
            sort: {$ref: "#/components/schemas/Sort"}
    SimilarRequest:
      allOf:
        - {$ref: "#/components/schemas/ListFields"}
        - type: object
          required: [item]
          properties:
            item: {oneOf: [{$ref: "#/components/schemas/BodyId"}, {$ref: "#/components/schemas/BodyIds"}]}
            by: {$ref: "#/components/schemas/By"}
            user: {$ref: "#/components/schemas/BodyId"}
            ratings: {$ref: "#/components/schemas/VisitorRatings"}
    TrendingRequest:
      allOf:
        - {$ref: "#/components/schemas/ListFields"}
        - type: object
          properties:
            user: {$ref: "#/components/schemas/BodyId"}
            ratings: {$ref: "#/components/schemas/VisitorRatings"}
    BatchRequest:
      allOf:
        - {$ref: "#/components/schemas/ListFields"}
        - type: object
          required: [users]
          properties:
            users: {$ref: "#/components/schemas/BodyIds"}
            sort: {$ref: "#/components/schemas/Sort"}
