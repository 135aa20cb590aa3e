openapi: 3.0.3
info:
  title: fancl
  version: "1"
  description: >-
    Recommendations from a stream of ratings. Ids are text of 1 to 256 bytes and travel in the query or the body;
    in a body, a JSON number stands for its digits. Unknown parameters and fields are refused. `x-access` says which
    key a route needs once keys are set: `read`, `full` or none (`public`).
servers: [{url: /}]
security: [{key: []}]
paths:
  /v1/recommend:
    get:
      summary: A user's top-N. Without a known user, the popular items.
      x-access: read
      parameters:
        - {name: user, in: query, schema: {$ref: "#/components/schemas/Id"}}
        - &n {name: "n", in: query, schema: {$ref: "#/components/schemas/Length"}}
        - &offset {name: offset, in: query, schema: {$ref: "#/components/schemas/Offset"}}
        - &exclude {name: exclude, in: query, description: Items to leave out. Repeat it., schema: {$ref: "#/components/schemas/Ids"}}
        - &category {name: category, in: query, description: Keep items of any of these. Repeat it., schema: {$ref: "#/components/schemas/Texts"}}
        - &minCount {name: min_count, in: query, schema: {$ref: "#/components/schemas/MinCount"}}
        - {name: candidates, in: query, description: Rank these items only. Repeat it., schema: {$ref: "#/components/schemas/Ids"}}
        - {name: include_rated, in: query, schema: {type: boolean}}
        - {name: min_rating, in: query, description: The lowest predicted rating., schema: {type: number}}
        - &sort {name: sort, in: query, schema: {$ref: "#/components/schemas/Sort"}}
      responses: &list {"200": {description: The list., content: {application/json: {schema: {$ref: "#/components/schemas/List"}}}}, default: &error {$ref: "#/components/responses/Error"}}
    post:
      summary: The same, or a visitor's top-N. The ratings are not stored; with a user, they add to that user's.
      x-access: read
      requestBody: {required: true, content: {application/json: {schema: {allOf: [{$ref: "#/components/schemas/ListFields"}, {type: object, properties: {user: {$ref: "#/components/schemas/BodyId"}, ratings: {$ref: "#/components/schemas/VisitorRatings"}}}]}}}}
      responses: *list
  /v1/recommend/batch:
    post:
      summary: Many users' lists from one model, in order. Users × (offset + n) is at most 1,000,000.
      x-access: read
      requestBody: {required: true, content: {application/json: {schema: {allOf: [{$ref: "#/components/schemas/ListFields"}, {type: object, required: [users], properties: {users: {$ref: "#/components/schemas/BodyIds"}}}]}}}}
      responses: {"200": {description: The lists., content: {application/json: {schema: {$ref: "#/components/schemas/Batch"}}}}, default: *error}
  /v1/predict:
    get:
      summary: A user's predicted rating of an item.
      x-access: read
      parameters:
        - &user {name: user, in: query, required: true, schema: {$ref: "#/components/schemas/Id"}}
        - &item {name: item, in: query, required: true, schema: {$ref: "#/components/schemas/Id"}}
      responses: &predictions {"200": {description: The predictions in order., content: {application/json: {schema: {$ref: "#/components/schemas/Predictions"}}}}, default: *error}
    post:
      summary: Many predictions from one model.
      x-access: read
      requestBody: {required: true, content: {application/json: {schema: {$ref: "#/components/schemas/Pairs"}}}}
      responses: *predictions
  /v1/similar:
    get:
      summary: The items most like one. For an item that the model lacks, the popular ones.
      x-access: read
      parameters: [*item, *n, *offset, *exclude, *category, *minCount]
      responses: *list
  /v1/explain:
    get:
      summary: Which of a user's ratings put an item on their list, weightiest first.
      x-access: read
      parameters: [*user, *item, {name: "n", in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 5}}]
      responses: {"200": {description: The reasons., content: {application/json: {schema: {$ref: "#/components/schemas/Explanation"}}}}, default: *error}
  /v1/outliers:
    get:
      summary: The users and ratings that a robust model flags. A page examines at most 5,000 users; 409 unless the model is robust.
      x-access: read
      parameters:
        - {name: user, in: query, description: This user alone., schema: {$ref: "#/components/schemas/Id"}}
        - {name: min_share, in: query, description: The least share of a user's ratings that is flagged., schema: {type: number, minimum: 0, maximum: 1}}
        - &page {name: "n", in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
        - &cursor {name: cursor, in: query, description: The `next` of the page before., schema: {type: integer}}
      responses: {"200": {description: A page., content: {application/json: {schema: {$ref: "#/components/schemas/Outliers"}}}}, default: *error}
  /v1/ratings:
    get:
      summary: A user's current ratings, newest first.
      x-access: read
      parameters: [*user, {name: "n", in: query, description: All by default., schema: {type: integer, minimum: 1}}, {name: offset, in: query, schema: {type: integer}}]
      responses: {"200": {description: The ratings., content: {application/json: {schema: {$ref: "#/components/schemas/Ratings"}}}}, default: *error}
    post:
      summary: Store events, as a JSON object, array or lines, or a delimited file, gzipped or not. At most 256 MiB, also after gunzip.
      x-access: full
      parameters:
        - &columns {name: columns, in: query, description: "A file's columns in order, as in user,item,rating,timestamp.", schema: {type: string}}
        - &timeFormat {name: time_format, in: query, description: How a file writes its dates., schema: {type: string}}
        - &encoding {name: encoding, in: query, description: "A file's encoding, if it is not Unicode or Windows-1252.", schema: {type: string}}
      requestBody: &upload {required: true, content: {application/json: {}, application/x-ndjson: {}, text/csv: {}, application/gzip: {}}}
      responses: &uploaded
        "200": {description: The accepted rows are stored., content: {application/json: {schema: {$ref: "#/components/schemas/Upload"}}}}
        default: {description: "Nothing was accepted, or the upload broke off after `accepted` rows.", content: {application/json: {schema: {anyOf: [{$ref: "#/components/schemas/Upload"}, {$ref: "#/components/schemas/Error"}]}}}}
    delete:
      summary: Delete a rating.
      x-access: full
      parameters: [*user, *item]
      responses: &deleted {"204": {description: The deletion is stored.}, default: *error}
  /v1/users:
    get:
      summary: Users with their counts of ratings, in the order first seen.
      x-access: read
      parameters: [*page, *cursor]
      responses: {"200": {description: A page., content: {application/json: {schema: {$ref: "#/components/schemas/Users"}}}}, default: *error}
    delete:
      summary: Delete all of a user's ratings.
      x-access: full
      parameters: [*user]
      responses: *deleted
  /v1/items:
    get:
      summary: Look items up, in order. Those never seen are left out.
      x-access: read
      parameters: [{name: item, in: query, required: true, description: Repeat it., schema: {$ref: "#/components/schemas/Ids"}}]
      responses: {"200": {description: The items., content: {application/json: {schema: {$ref: "#/components/schemas/Items"}}}}, default: *error}
    post:
      summary: Describe or hide items, by item events or a file such as MovieLens' movies.csv.
      x-access: full
      parameters: [*columns, *timeFormat, *encoding]
      requestBody: *upload
      responses: *uploaded
  /v1/rejected:
    get:
      summary: The latest rejected events, newest first. A thousand are kept.
      x-access: read
      parameters: [*page]
      responses: {"200": {description: The rejections., content: {application/json: {schema: {$ref: "#/components/schemas/Rejections"}}}}, default: *error}
  /v1/train:
    post:
      summary: Start a training run. A replica answers 409, as on the other routes that steer training.
      x-access: full
      parameters:
        - {name: wait, in: query, description: Answer when the run has ended., schema: {type: boolean}}
        - {name: cold, in: query, description: Start from nothing., schema: {type: boolean}}
      responses:
        "200": {description: "The run, published or not.", content: {application/json: {schema: {$ref: "#/components/schemas/Run"}}}}
        "202": {description: Started., content: {application/json: {schema: {$ref: "#/components/schemas/State"}}}}
        default: *error
  /v1/train/cancel:
    post:
      summary: Cancel the running fit.
      x-access: full
      responses: {"200": {description: Whether one was running., content: {application/json: {schema: {type: object, required: [cancelled], properties: {cancelled: {type: boolean}}}}}}, default: *error}
  /v1/models:
    get:
      summary: The kept models and past runs, newest first.
      x-access: read
      responses: {"200": {description: The models., content: {application/json: {schema: {$ref: "#/components/schemas/Models"}}}}, default: *error}
  /v1/models/rollback:
    post:
      summary: Serve an earlier model, and hold off automatic publishing.
      x-access: full
      parameters: [{name: model, in: query, description: By default the one before the served one., schema: {type: integer, minimum: 1}}]
      responses: &served {"200": {description: The model now served., content: {application/json: {schema: {$ref: "#/components/schemas/Served"}}}}, default: *error}
  /v1/models/release:
    post:
      summary: Let automatic runs publish again after a rollback.
      x-access: full
      responses: *served
  /v1/export/recommendations:
    get:
      summary: Every user's top-N from one model. Like every download, it ends in a broken connection if it fails midway.
      x-access: read
      parameters: [*n, *sort, &format {name: format, in: query, schema: {type: string, enum: [csv, jsonl, parquet], default: csv}}]
      responses: &table {"200": {description: The file., content: {text/csv: {}, application/x-ndjson: {}, application/vnd.apache.parquet: {}}}, default: *error}
  /v1/export/ratings:
    get:
      summary: All ratings, in a form that POST /v1/ratings reads back exactly.
      x-access: read
      parameters: [*format]
      responses: *table
  /v1/export/factors:
    get:
      summary: U, Σ and V with biases and ids, as NumPy's .npz. 409 before the first fit.
      x-access: read
      parameters: [{name: format, in: query, schema: {type: string, enum: [npz, parquet], default: npz}}]
      responses: &binary {"200": {description: The file., content: {application/octet-stream: {}, application/vnd.apache.parquet: {}}}, default: *error}
  /v1/backup:
    get: {summary: "A consistent copy of the store, for `fancl restore`.", x-access: full, responses: *binary}
  /v1/compact:
    post:
      summary: Rewrite the store without superseded and deleted events.
      x-access: full
      responses: {"200": {description: The store's size., content: {application/json: {schema: {type: object, required: [bytes_before, bytes_after], properties: {bytes_before: {type: integer}, bytes_after: {type: integer}}}}}}, default: *error}
  /v1/status:
    get:
      summary: The state of the store, the model, the trainer and the consumer.
      x-access: read
      responses: {"200": {description: The status., content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}}, default: *error}
  /v1/activity:
    get:
      summary: Ten minutes of the ingest rate and lag, oldest first.
      x-access: read
      responses: {"200": {description: The samples., content: {application/json: {schema: {$ref: "#/components/schemas/Activity"}}}}, default: *error}
  /metrics:
    get: {summary: Prometheus metrics., x-access: read, responses: {"200": {description: The metrics., content: {text/plain: {}}}, default: *error}}
  /healthz:
    get: {summary: 200 while the process is alive., x-access: public, security: [], responses: &probe {"200": {description: All is well., content: {application/json: {schema: {$ref: "#/components/schemas/State"}}}}, default: *error}}
  /readyz:
    get: {summary: "200 once queries are answered, else 503 with the reason.", x-access: public, security: [], responses: *probe}
  /openapi.yaml:
    get: {summary: This document., x-access: read, responses: {"200": {description: The document., content: {application/yaml: {}}}, default: *error}}
  /:
    get: {summary: "The dashboard's sign-in page, which holds no data.", x-access: public, security: [], responses: &any {"200": {description: The file., content: {"*/*": {}}}, "404": {description: No such file., content: {"*/*": {}}}, default: *error}}
  /assets/{file}:
    get: {summary: The dashboard's scripts and styles., x-access: public, security: [], parameters: [{name: file, in: path, required: true, schema: {type: string}}], responses: *any}
  /debug/pprof/{profile}:
    get: {summary: Go's profiles. 404 without --pprof., x-access: full, parameters: [{name: profile, in: path, required: true, schema: {type: string}}], responses: *any}
components:
  securitySchemes:
    key: {type: http, scheme: bearer}
  responses:
    Error:
      description: >-
        400 bad input, 401 no key or a wrong one, 403 a read-only key or another origin, 404, 405, 408 a slow body, 409 not
        in this state, 413 too large, 415, 429 too much in flight, 500, 503 not ready or cannot store. Retry 429 and 503.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
  schemas:
    Error: {type: object, required: [error], properties: {error: {type: string, description: What is wrong and what to do.}}}
    State: {type: object, required: [status], properties: {status: {type: string}}}
    Texts: {type: array, items: {type: string}}
    Id: {type: string, minLength: 1, maxLength: 256}
    Ids: {type: array, maxItems: 10000, items: {$ref: "#/components/schemas/Id"}}
    BodyId: {oneOf: [{$ref: "#/components/schemas/Id"}, {type: number}]}
    BodyIds: {type: array, maxItems: 10000, items: {$ref: "#/components/schemas/BodyId"}}
    Version: {type: integer, minimum: 0, description: The model that answered; 0 before the first fit.}
    Length: {type: integer, minimum: 1, maximum: 10000, default: 10}
    Offset: {type: integer, minimum: 0, maximum: 100000, default: 0}
    MinCount: {type: integer, minimum: 0, description: The fewest ratings an item may have. 5 by default with sort=rating.}
    Sort: {type: string, enum: [score, rating], default: score}
    ListFields:
      type: object
      properties: {"n": {$ref: "#/components/schemas/Length"}, offset: {$ref: "#/components/schemas/Offset"}, exclude: {$ref: "#/components/schemas/BodyIds"}, candidates: {$ref: "#/components/schemas/BodyIds"},
        category: {oneOf: [{type: string}, {$ref: "#/components/schemas/Texts"}]}, include_rated: {type: boolean},
        min_rating: {type: number}, min_count: {$ref: "#/components/schemas/MinCount"}, sort: {$ref: "#/components/schemas/Sort"}}
    VisitorRatings: {type: array, maxItems: 10000, items: {type: object, required: [item], properties: {item: {$ref: "#/components/schemas/BodyId"}, rating: {type: number}}}}
    Pairs:
      type: object
      required: [pairs]
      properties: {pairs: {type: array, maxItems: 10000, items: {type: object, required: [user, item], properties: {user: {$ref: "#/components/schemas/BodyId"}, item: {$ref: "#/components/schemas/BodyId"}}}}}
    Source: {type: string, enum: [model, popular, new_item, item_mean, user_mean, global_mean, no_data], description: "`model` is a personal answer; the rest are fallbacks."}
    Entries:
      type: array
      items:
        type: object
        required: [item, score]
        properties: {item: {$ref: "#/components/schemas/Id"}, title: {type: string}, categories: {$ref: "#/components/schemas/Texts"}, score: {type: number},
          rating: {type: number, description: Predicted. Absent with implicit feedback and among similar items.}}
    Unranked: {type: array, items: {$ref: "#/components/schemas/Id"}, description: Candidates that cannot be ranked before the next fit.}
    List:
      type: object
      required: [model, source, items]
      properties: {model: {$ref: "#/components/schemas/Version"}, source: {$ref: "#/components/schemas/Source"}, items: {$ref: "#/components/schemas/Entries"}, unranked: {$ref: "#/components/schemas/Unranked"}}
    Batch:
      type: object
      required: [model, results]
      properties:
        model: {$ref: "#/components/schemas/Version"}
        results: {type: array, items: {type: object, required: [user, source, items],
          properties: {user: {$ref: "#/components/schemas/Id"}, source: {$ref: "#/components/schemas/Source"}, items: {$ref: "#/components/schemas/Entries"}, unranked: {$ref: "#/components/schemas/Unranked"}}}}
    Predictions:
      type: object
      required: [model, predictions]
      properties:
        model: {$ref: "#/components/schemas/Version"}
        predictions: {type: array, items: {type: object, required: [user, item, source], properties: {user: {$ref: "#/components/schemas/Id"}, item: {$ref: "#/components/schemas/Id"},
          rating: {type: number}, score: &score {type: number, description: In place of the rating with implicit feedback.}, source: {$ref: "#/components/schemas/Source"}}}}
    Explanation:
      type: object
      required: [model, user, item, source, reasons]
      properties: {model: {$ref: "#/components/schemas/Version"}, user: {$ref: "#/components/schemas/Id"}, item: {$ref: "#/components/schemas/Id"}, rating: {type: number}, score: *score,
        source: {$ref: "#/components/schemas/Source"}, reasons: {type: array, items: {type: object, required: [item, rating, weight], properties: {item: {$ref: "#/components/schemas/Id"},
          title: {type: string}, categories: {$ref: "#/components/schemas/Texts"}, rating: {type: number}, weight: {type: number}}}}}
    Next: {type: integer, description: The cursor of the next page. Absent on the last.}
    Outliers:
      type: object
      required: [model, users]
      properties:
        model: {$ref: "#/components/schemas/Version"}
        next: {$ref: "#/components/schemas/Next"}
        users: {type: array, items: {type: object, required: [user, ratings, flagged, share, suspect, outliers], properties: {user: {$ref: "#/components/schemas/Id"},
          ratings: {type: integer}, flagged: {type: integer}, share: {type: number},
          suspect: {type: boolean, description: At least 3 ratings and a fifth of all are flagged.},
          outliers: {type: array, maxItems: 100, description: The farthest from what was expected., items: {type: object, required: [item, rating, expected],
            properties: {item: {$ref: "#/components/schemas/Id"}, title: {type: string}, categories: {$ref: "#/components/schemas/Texts"}, rating: {type: number}, expected: {type: number}}}}}}}
    Ratings:
      type: object
      required: [total, ratings]
      properties: {total: {type: integer}, ratings: {type: array, items: {type: object, required: [item, rating, timestamp], properties: {item: {$ref: "#/components/schemas/Id"},
        title: {type: string}, categories: {$ref: "#/components/schemas/Texts"}, rating: {type: number}, timestamp: {type: string, format: date-time}}}}}
    Users:
      type: object
      required: [users]
      properties: {next: {$ref: "#/components/schemas/Next"}, users: {type: array, items: {type: object, required: [user, ratings], properties: {user: {$ref: "#/components/schemas/Id"}, ratings: {type: integer}}}}}
    Items:
      type: object
      required: [items]
      properties: {items: {type: array, items: {type: object, required: [item, hidden, ratings], properties: {item: {$ref: "#/components/schemas/Id"}, title: {type: string},
        categories: {$ref: "#/components/schemas/Texts"}, hidden: {type: boolean}, ratings: {type: integer}, mean: {type: number}}}}}
    Upload:
      type: object
      required: [accepted, rejected, errors]
      properties: {accepted: {type: integer}, rejected: {type: integer}, error: {type: string},
        format: {type: string, description: How the body was read.},
        errors: {type: array, maxItems: 100, items: {type: object, required: [line, reason], properties: {line: {type: integer}, reason: {type: string}}}}}
    Rejections:
      type: object
      required: [total, rejected]
      properties: {total: {type: integer}, rejected: {type: array, items: {type: object, required: [time, reason], properties: {time: {type: string, format: date-time},
        partition: {type: integer}, offset: {type: integer}, line: {type: integer}, reason: {type: string}}}}}
    Scores: {type: object, description: On held-out pairs. Absent if not measured., properties: {rmse: {type: number}, ndcg10: {type: number}}}
    Model:
      type: object
      required: [version, rank]
      properties: {version: {type: integer}, rank: {type: integer}, trained: {type: string, format: date-time}, ratings: {type: integer},
        bytes: {type: integer}, held_out: {$ref: "#/components/schemas/Scores"}}
    Served: {allOf: [{$ref: "#/components/schemas/Model"}, {type: object, required: [model, held], properties: {model: {type: integer}, held: {type: boolean}}}]}
    Models:
      type: object
      required: [serving, held, models, runs]
      properties: {serving: {type: integer}, held: {type: boolean}, models: {type: array, items: {$ref: "#/components/schemas/Model"}}, runs: {type: array, items: {$ref: "#/components/schemas/Run"}}}
    Run:
      type: object
      required: [run, model, published, outcome, warm, rank, rounds, seconds]
      properties: {run: {type: integer}, trigger: {type: string}, started: {type: string, format: date-time}, seconds: {type: number},
        outcome: {type: string, enum: [published, refused, skipped, cancelled, failed]}, reason: {type: string}, published: {type: boolean},
        model: {type: integer}, ratings: {type: integer}, warm: {type: boolean}, fell_back: {type: string},
        searched: {type: boolean}, rounds: {type: integer}, rank: {type: integer}, interest_rank: {type: integer},
        lambda: {type: number}, interest_lambda: {type: number}, objective: {type: number},
        held_out_pairs: {type: integer}, held_out: {$ref: "#/components/schemas/Scores"}, baseline: {$ref: "#/components/schemas/Scores"}, previous: {$ref: "#/components/schemas/Scores"}}
    Status:
      type: object
      required: [ratings, users, items, rejected, model, kafka]
      properties:
        version: {type: string}
        role: {type: string, enum: [trainer, replica]}
        kernel: {type: string}
        feedback: {type: string, enum: [explicit, implicit]}
        fields: {type: object, additionalProperties: {type: string}}
        started: {type: string, format: date-time}
        ratings: {type: integer, description: "Current (user, item) pairs."}
        users: {type: integer}
        items: {type: integer}
        events: {type: integer}
        rejected: {type: integer}
        store_bytes: {type: integer}
        paused: {type: string, description: Why the store takes no writes.}
        model: {nullable: true, allOf: [{$ref: "#/components/schemas/Model"}, {type: object, properties: {singular_values: {type: array, items: {type: number}}, robust: {type: boolean},
          scale: {type: object, properties: {low: {type: number}, high: {type: number}, mean: {type: number}, like: {type: number}}}}}]}
        training: {type: object, nullable: true, properties: {next: {type: string, format: date-time}, changes: {type: integer}, refusals: {type: integer}, held: {type: boolean},
          last: {nullable: true, allOf: [{$ref: "#/components/schemas/Run"}]},
          running: {type: object, nullable: true, properties: {run: {type: integer}, trigger: {type: string}, started: {type: string, format: date-time},
            stage: {type: string}, round: {type: integer}, rank: {type: integer}, lambda: {type: number}, objective: {type: number}}}}}
        kafka: {$ref: "#/components/schemas/Kafka"}
    Kafka:
      type: object
      nullable: true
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
    Activity:
      type: object
      required: [samples]
      properties: {samples: {type: array, items: {type: object, properties: {time: {type: string, format: date-time}, events_per_second: {type: number}, lag: {type: integer}}}}}
