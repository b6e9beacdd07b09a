id: gen2_recording_source
label: Gen2 Recording Source
category: '[Gen2 RFID]'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_open
  default: ''
- id: rate_hz
  label: Sample Rate
  dtype: real
  default: '0'
- id: format
  label: Format
  dtype: string
  default: ''
  hide: ${ 'none' if format else 'part' }

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ rate_hz >= 0 }

templates:
  imports: from gnuradio import gen2
  make: gen2.recording_source(${path}, ${rate_hz}, ${format})

documentation: |-
  Reads what gen2 decode reads: SigMF, raw, WAV, NumPy and text. It tags the stream with rx_rate,
  rx_time and rx_freq.

  Sample Rate and Format (cf32, cs16, cs8, cu8, f32) are for files that do not give theirs.

file_format: 1
