package kafka

import (
	"context"
	"errors"
	"fmt"
	"regexp"

	awsconfig "github.com/aws/aws-sdk-go-v2/config"
	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"
	mskiam "github.com/segmentio/kafka-go/sasl/aws_msk_iam_v2"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"
)

// mechanism is nil without SASL. Package config checks that each mechanism has its settings.
func (o Options) mechanism() (sasl.Mechanism, error) {
	switch o.SASL {
	case "":
		return nil, nil
	case "plain":
		return plain.Mechanism{Username: o.Username, Password: o.Password}, nil
	case "scram-sha-256":
		return o.scram(scram.SHA256)
	case "scram-sha-512":
		return o.scram(scram.SHA512)
	case "oauthbearer":
		return newOAuthBearer(o)
	case "aws-msk-iam":
		return o.mskIAM()
	}
	const choices = "plain, scram-sha-256, scram-sha-512, oauthbearer or aws-msk-iam"
	return nil, fmt.Errorf("kafka_sasl is %q: use %s", o.SASL, choices)
}

// authenticationFailed leaves out the broker's own words, which may quote what it was sent.
func authenticationFailed(mechanism string) error {
	message := "Kafka refused the user name or password: check kafka_user, kafka_password and kafka_sasl"
	switch mechanism {
	case "OAUTHBEARER":
		message = "Kafka refused the token: check kafka_scope, and the issuer and audience that the broker expects"
	case "AWS_MSK_IAM":
		message = "Kafka refused the AWS credentials: " +
			"check kafka_region, and that their policy allows kafka-cluster:Connect"
	}
	return explained{message: message, cause: kafkago.SASLAuthenticationFailed}
}

func (o Options) scram(algorithm scram.Algorithm) (sasl.Mechanism, error) {
	mechanism, err := scram.Mechanism(algorithm, o.Username, o.Password)
	if err != nil {
		// The library's error quotes the password.
		return nil, errors.New("kafka_user or kafka_password holds a character that SCRAM forbids, like a newline")
	}
	return mechanism, nil
}

// mskHost finds the region in a name such as b-1.shop.abc123.c2.kafka.eu-west-1.amazonaws.com.
var mskHost = regexp.MustCompile(`\.kafka(?:-serverless)?\.([a-z0-9-]+)\.amazonaws\.com`)

// mskIAM signs in with the credentials that AWS's SDK finds. They are first looked for at the first connection.
func (o Options) mskIAM() (sasl.Mechanism, error) {
	region := o.Region
	match := mskHost.FindStringSubmatch(o.Brokers[0])
	if region == "" && match != nil {
		region = match[1]
	}
	settings, err := awsconfig.LoadDefaultConfig(context.Background(), awsconfig.WithRegion(region))
	if err != nil {
		return nil, fmt.Errorf("kafka_sasl is aws-msk-iam, and AWS's settings cannot be read: %w", err)
	}
	if settings.Region == "" {
		return nil, errors.New("kafka_sasl aws-msk-iam needs the cluster's region: set kafka_region")
	}
	return mskMechanism{signer: mskiam.NewMechanism(settings)}, nil
}

// mskMechanism is kafka-go's mechanism, with an error that names the next step.
type mskMechanism struct{ signer *mskiam.Mechanism }

// Name implements sasl.Mechanism.
func (m mskMechanism) Name() string { return m.signer.Name() }

// Start implements sasl.Mechanism.
func (m mskMechanism) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	conversation, message, err := m.signer.Start(ctx)
	if err != nil {
		const advice = "no AWS credentials for Kafka: give this process a role, a profile or AWS_ACCESS_KEY_ID"
		return nil, nil, explained{message: fmt.Sprintf("%s: %v", advice, err), cause: err}
	}
	return conversation, message, nil
}
