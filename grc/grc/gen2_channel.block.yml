id: gen2_channel
label: Gen2 Channel
category: '[Gen2 RFID]'
flags: [python]

parameters:
- id: tags
  label: Tags
  dtype: int
  default: '5'
  hide: ${ 'all' if scenario else 'none' }
- id: scenario
  label: Scenario File
  dtype: file_open
  default: ''
  hide: ${ 'none' if scenario else 'part' }
- id: seed
  label: Seed
  dtype: int
  default: '1'
  hide: part
- id: noise_db_hz
  label: Noise (dB/Hz)
  dtype: raw
  default: 'None'
  hide: part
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

asserts:
- ${ 0 <= tags <= 200000 }
- ${ seed >= 0 }
- ${ noise_db_hz is None or noise_db_hz <= 0 }
- ${ rate_hz == 0 or rate_hz >= 1e4 }

templates:
  imports: from gnuradio import gen2
  make: gen2.channel(gen2.field(${tags}, ${scenario}, ${seed}, ${noise_db_hz}), ${rate_hz})

documentation: |-
  What a reader sends in, and what its receiver hears out: its own carrier, the tags' replies and
  noise. The carrier should have amplitude 1.

  The simulated field holds that many generated tags, or what a scenario file describes. Noise is
  a density against full scale, such as -130; None leaves the scenario's.

  Sample Rate may be 0 if the stream starts with an rx_rate tag.

file_format: 1
