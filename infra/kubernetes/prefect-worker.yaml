# Takes runs from the work pool "tideatlas", which it makes if need be, and starts a Job for each.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: prefect-worker
  namespace: tideatlas
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: prefect-worker
  namespace: tideatlas
rules:
  - apiGroups: [batch]
    resources: [jobs]
    verbs: [create, delete, get, list, watch]
  # To say why a run crashed.
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, watch]
  - apiGroups: [""]
    resources: [pods/log]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: prefect-worker
  namespace: tideatlas
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: prefect-worker }
subjects:
  - { kind: ServiceAccount, name: prefect-worker, namespace: tideatlas }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: prefect-worker
  namespace: tideatlas
spec:
  replicas: 1
  selector:
    matchLabels: { app.kubernetes.io/name: prefect-worker }
  template:
    metadata:
      labels: { app.kubernetes.io/name: prefect-worker }
    spec:
      serviceAccountName: prefect-worker
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: worker
          image: registry.example.org/tideatlas:0.1.0
          args:
            - prefect
            - worker
            - start
            - --pool=tideatlas
            - --type=kubernetes
            - --base-job-template=/etc/tideatlas/job-template.json
            - --install-policy=never
            - --with-healthcheck
          envFrom:
            - configMapRef: { name: settings }
          env:
            - name: PREFECT_API_AUTH_STRING
              valueFrom:
                secretKeyRef: { name: prefect, key: auth-string }
            # Without these two, the worker writes the password into each Job.
            - name: PREFECT_INTEGRATIONS_KUBERNETES_WORKER_API_AUTH_STRING_SECRET_NAME
              value: prefect
            - name: PREFECT_INTEGRATIONS_KUBERNETES_WORKER_API_AUTH_STRING_SECRET_KEY
              value: auth-string
            # By default it watches the whole cluster, which its Role does not allow.
            - name: PREFECT_INTEGRATIONS_KUBERNETES_OBSERVER_NAMESPACES
              value: tideatlas
          ports:
            - { name: health, containerPort: 8080 }
          resources:
            requests: { cpu: 100m, memory: 512Mi }
            limits: { memory: 1Gi }
          livenessProbe:
            httpGet: { path: /health, port: health }
            periodSeconds: 30
            timeoutSeconds: 10
            failureThreshold: 6
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: home, mountPath: /home/tideatlas }
            - { name: tmp, mountPath: /tmp }
            - { name: job-template, mountPath: /etc/tideatlas, readOnly: true }
      volumes:
        - { name: home, emptyDir: {} }
        - { name: tmp, emptyDir: {} }
        - name: job-template
          configMap: { name: job-template }
