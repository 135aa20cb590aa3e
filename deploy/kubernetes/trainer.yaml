# The trainer. Send fancl train, rollback and backup to the Service fancl-trainer.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: fancl-trainer
  labels: {app.kubernetes.io/name: fancl, app.kubernetes.io/component: trainer}
spec:
  serviceName: fancl-trainer
  replicas: 1 # never more: one trainer writes the models topic
  selector:
    matchLabels: {app.kubernetes.io/name: fancl, app.kubernetes.io/component: trainer}
  template:
    metadata:
      labels: {app.kubernetes.io/name: fancl, app.kubernetes.io/component: trainer}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # their variables would start with FANCL_, as settings do
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: fancl
          image: fancl # kustomization.yaml names the registry and the tag
          args: [serve, --config, /etc/fancl/fancl.yaml, --role, trainer]
          ports:
            - {name: http, containerPort: 8080}
          # /healthz answers while the store loads, so no startup probe is needed.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          lifecycle:
            preStop:
              sleep: {seconds: 5} # so that the Service drops the pod before it stops listening
          resources: # docs/performance.md has the rule for memory
            requests: {cpu: "2", memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
            - {name: settings, mountPath: /etc/fancl, readOnly: true}
            - {name: keys, mountPath: /etc/fancl-keys, readOnly: true}
      volumes:
        - {name: tmp, emptyDir: {}}
        - {name: settings, configMap: {name: fancl}}
        - {name: keys, secret: {secretName: fancl-keys, defaultMode: 0440}}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 20Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: fancl-trainer
  labels: {app.kubernetes.io/name: fancl, app.kubernetes.io/component: trainer}
spec:
  selector: {app.kubernetes.io/name: fancl, app.kubernetes.io/component: trainer}
  ports:
    - {name: http, port: 8080, targetPort: http}
