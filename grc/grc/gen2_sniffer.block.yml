id: gen2_sniffer
label: Gen2 Sniffer
category: '[Gen2 RFID]'
flags: [python]

parameters:
- id: rate_hz
  label: Sample Rate
  dtype: real
  default: '0'

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex
  optional: true
- domain: message
  id: events
  optional: true

asserts:
- ${ rate_hz == 0 or rate_hz >= 1e4 }

templates:
  imports: from gnuradio import gen2
  make: gen2.sniffer(${rate_hz})

documentation: |-
  Decodes both sides of a conversation, and learns the link from the air. Each frame is a dict
  with the keys of gen2 decode --json. The output is the input, held back by 0.25 s so that a
  "frame" tag can mark where each frame starts. A block that takes it must not also wait for
  samples that bypass the Sniffer.

  Sample Rate may be 0 if the stream starts with an rx_rate tag. rx_time tags mark lost samples.
  With them, each event also has the rx_time of its start.

file_format: 1
