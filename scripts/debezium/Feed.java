import io.debezium.embedded.Connect;
import io.debezium.engine.DebeziumEngine;
import io.debezium.transforms.ExtractNewRecordState;
import java.nio.charset.StandardCharsets;
import java.util.Map;
import java.util.Properties;
import org.apache.kafka.connect.json.JsonConverter;
import org.apache.kafka.connect.source.SourceRecord;

/**
 * Prints the changes of a PostgreSQL database on loopback, as Debezium and Kafka Connect write them.
 *
 * <p>Usage: java Feed.java PORT. It runs until it is killed. Each change is printed in three forms, each
 * on a line of its own: the form, the topic, the key and the value, separated by tabs. A null is empty.
 */
public class Feed {
    static final JsonConverter WITH_SCHEMA = converter(true);
    static final JsonConverter BARE = converter(false);
    static final ExtractNewRecordState<SourceRecord> FLATTEN = new ExtractNewRecordState<>();

    public static void main(String[] args) {
        FLATTEN.configure(Map.of("delete.tombstone.handling.mode", "rewrite", "add.fields", "op,source.ts_ms"));
        Properties settings = new Properties();
        settings.putAll(Map.of(
                "name", "shop",
                "topic.prefix", "shop",
                "connector.class", "io.debezium.connector.postgresql.PostgresConnector",
                "plugin.name", "pgoutput",
                "offset.storage", "org.apache.kafka.connect.storage.MemoryOffsetBackingStore",
                "poll.interval.ms", "20",
                "database.hostname", "127.0.0.1",
                "database.port", args[0],
                "database.user", "postgres",
                "database.dbname", "postgres"));
        DebeziumEngine.create(Connect.class)
                .using(settings)
                .using((succeeded, message, error) -> {
                    System.err.println("Debezium has ended: " + message);
                    System.exit(1);
                })
                .notifying(change -> {
                    print("schema", WITH_SCHEMA, change.value());
                    print("bare", BARE, change.value());
                    print("flat", BARE, FLATTEN.apply(change.value()));
                })
                .build()
                .run();
    }

    static JsonConverter converter(boolean withSchema) {
        JsonConverter converter = new JsonConverter();
        converter.configure(Map.of("schemas.enable", withSchema), false);
        return converter;
    }

    static void print(String form, JsonConverter converter, SourceRecord record) {
        if (record == null) {
            return; // flattening drops a tombstone
        }
        byte[] key = converter.fromConnectData(record.topic(), record.keySchema(), record.key());
        byte[] value = converter.fromConnectData(record.topic(), record.valueSchema(), record.value());
        System.out.println(String.join("\t", form, record.topic(), text(key), text(value)));
    }

    static String text(byte[] json) {
        return json == null ? "" : new String(json, StandardCharsets.UTF_8);
    }
}
