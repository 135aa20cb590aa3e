# The settings that the trainer and the replicas share. Their keys are in the Secret fancl-keys:
#   kubectl create secret generic fancl-keys --from-file=api-keys --from-file=read-keys
apiVersion: v1
kind: ConfigMap
metadata:
  name: fancl
  labels: {app.kubernetes.io/name: fancl}
data:
  fancl.yaml: |
    data: /data
    listen: 0.0.0.0:8080
    api_key_file: /etc/fancl-keys/api-keys
    read_key_file: /etc/fancl-keys/read-keys
    brokers: [kafka:9092]
    topic: ratings
    models_topic: fancl-models
