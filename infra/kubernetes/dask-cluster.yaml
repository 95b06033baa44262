# Needs the dask-kubernetes operator. Runs reach it at tcp://tideatlas-scheduler:8786.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: tideatlas
  namespace: tideatlas
spec:
  scheduler:
    service:
      type: ClusterIP # never NodePort or LoadBalancer
      selector: { dask.org/cluster-name: tideatlas, dask.org/component: scheduler }
      # The operator finds the ports by these names.
      ports:
        - { name: tcp-comm, port: 8786, targetPort: tcp-comm }
        - { name: http-dashboard, port: 8787, targetPort: http-dashboard }
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: scheduler
          image: registry.example.org/tideatlas:0.1.0
          args: [dask, scheduler, --port=8786, --no-dashboard, "--dashboard-address=:8787"]
          ports:
            - { name: tcp-comm, containerPort: 8786 }
            - { name: http-dashboard, containerPort: 8787 }
          resources:
            requests: { cpu: 250m, memory: 1Gi }
            limits: { memory: 2Gi }
          readinessProbe:
            httpGet: { path: /health, port: http-dashboard }
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /health, port: http-dashboard }
            periodSeconds: 20
            timeoutSeconds: 10
            failureThreshold: 6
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
  worker:
    replicas: 2
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: worker
          image: registry.example.org/tideatlas:0.1.0
          # The operator sets DASK_WORKER_NAME and DASK_SCHEDULER_ADDRESS. Dask finds the memory limit.
          args:
            - dask
            - worker
            - --name=$(DASK_WORKER_NAME)
            - --nthreads=1
            - --no-dashboard
            - --dashboard-address=:8788
            # As for local workers: xarray and Zarr make many small objects, and little garbage.
            - "--preload=import gc\ngc.set_threshold(20_000, 20, 20)"
          envFrom:
            - configMapRef: { name: settings }
            - secretRef: { name: s3 }
          ports:
            - { name: http-dashboard, containerPort: 8788 }
          resources:
            requests: { cpu: "1", memory: 4Gi }
            limits: { memory: 4Gi }
          # Patient, because a worker does not answer while a task holds the GIL.
          livenessProbe:
            httpGet: { path: /health, port: http-dashboard }
            periodSeconds: 30
            timeoutSeconds: 10
            failureThreshold: 10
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
