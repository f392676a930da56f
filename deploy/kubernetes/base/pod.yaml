# What the pods of the workers and of the gateway have in common.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: any
spec:
  template:
    spec:
      automountServiceAccountToken: false
      # Or the service commonwatt-gateway would set COMMONWATT_GATEWAY_PORT to a tcp:// address.
      enableServiceLinks: false
      # Makes the pause container process 1, which reaps what a killed job leaves.
      shareProcessNamespace: true
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: commonwatt
          image: commonwatt
          envFrom:
            - configMapRef: {name: commonwatt}
          env:
            - name: COMMONWATT_AMQP_URL
              valueFrom: {secretKeyRef: {name: commonwatt, key: amqp-url}}
            - name: COMMONWATT_S3_ACCESS_KEY
              valueFrom: {secretKeyRef: {name: commonwatt, key: s3-access-key}}
            - name: COMMONWATT_S3_SECRET_KEY
              valueFrom: {secretKeyRef: {name: commonwatt, key: s3-secret-key}}
          startupProbe:
            httpGet: {path: /health/live, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /health/live, port: http}
            periodSeconds: 20
            timeoutSeconds: 10
          readinessProbe:
            httpGet: {path: /health/ready, port: http}
            periodSeconds: 15
            timeoutSeconds: 10
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tmp
          emptyDir: {sizeLimit: 1Gi}
