# The example site: `docker compose up`, then open http://localhost:8080.
x-furrow: &furrow
  build: .
  restart: unless-stopped
  user: "10001:10001"
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  gateway:
    <<: *furrow
    # Also stops the gateway first, while its outputs can still be made safe.
    depends_on: [field]
    stop_grace_period: 3m
    environment:
      FURROW_OPCUA__HOSTNAME: localhost
      # To publish to the broker below:
      # FURROW_MQTT__URL: mqtt://broker
    ports:
      # OPC UA tells clients its port, so keep the two numbers equal.
      - "127.0.0.1:4840:4840"
      - "127.0.0.1:8080:8080"
    volumes:
      - state:/var/lib/furrow
      # To run a site of your own:
      # - ./site:/etc/furrow:ro
    # To pass a serial adapter through. The group is what `stat -c %g /dev/ttyUSB0` prints.
    # devices:
    #   - /dev/ttyUSB0:/dev/ttyUSB0
    # group_add: ["20"]
    ulimits:
      rtprio: 50
    healthcheck:
      test: [CMD, furrow, status, --check]
      interval: 15s
      timeout: 10s
      start_period: 60s

  # Simulated Modbus TCP devices, whose soil responds to the valves.
  field:
    <<: *furrow
    command: [demo, --field-only, --listen, "0.0.0.0:5020"]
    healthcheck:
      disable: true

  # Only with `docker compose --profile mqtt up`. It has no login, so it is for trying things out.
  broker:
    profiles: [mqtt]
    image: eclipse-mosquitto:2
    restart: unless-stopped
    command: [mosquitto, -c, /mosquitto-no-auth.conf]
    user: "1883:1883"
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    ports:
      - "127.0.0.1:1883:1883"

volumes:
  state:
