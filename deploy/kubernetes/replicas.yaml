# The replicas. Send queries and events to the Service fancl.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: fancl-replica
  labels: {app.kubernetes.io/name: fancl, app.kubernetes.io/component: replica}
spec:
  serviceName: fancl
  replicas: 2
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: fancl, app.kubernetes.io/component: replica}
  template:
    metadata:
      labels: {app.kubernetes.io/name: fancl, app.kubernetes.io/component: replica}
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
          args: [serve, --config, /etc/fancl/fancl.yaml, --role, replica]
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
            requests: {cpu: "1", memory: 2Gi}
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
  name: fancl
  labels: {app.kubernetes.io/name: fancl}
spec:
  # The trainer is among its pods. Replicas are not ready without a model, and the first model needs events.
  selector: {app.kubernetes.io/name: fancl}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: fancl-replica
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: fancl, app.kubernetes.io/component: replica}
