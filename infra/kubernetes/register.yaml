# Registers the site's deployments. It is tried again until the worker has made the pool.
apiVersion: batch/v1
kind: Job
metadata:
  name: register
  namespace: tideatlas
spec:
  backoffLimit: 6
  ttlSecondsAfterFinished: 600 # once it is gone, applying this file runs it again
  template:
    spec:
      restartPolicy: Never
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: register
          image: registry.example.org/tideatlas:0.1.0
          args:
            - tideatlas
            - deploy
            - s3://tideatlas/sites/example.toml
            - --pool=tideatlas
            - --scheduler=tcp://tideatlas-scheduler:8786
          envFrom:
            - configMapRef: { name: settings }
            - secretRef: { name: s3 }
          env:
            - name: PREFECT_API_AUTH_STRING
              valueFrom:
                secretKeyRef: { name: prefect, key: auth-string }
          resources:
            requests: { cpu: 100m, memory: 512Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: home, mountPath: /home/tideatlas }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: home, emptyDir: {} }
        - { name: tmp, emptyDir: {} }
