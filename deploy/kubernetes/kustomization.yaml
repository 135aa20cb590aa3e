# kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [settings.yaml, trainer.yaml, replicas.yaml]
images:
  # Build deploy/Dockerfile, push it, and name it here.
  - {name: fancl, newName: registry.example.com/fancl, newTag: v1}
