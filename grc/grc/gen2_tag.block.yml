id: gen2_tag
label: Gen2 Tag
category: '[Gen2 RFID]'
flags: [python]

parameters:
- id: epc
  label: EPC (hex)
  dtype: string
  default: ''
  hide: ${ 'none' if epc else 'part' }
- id: secret
  label: Secret (hex)
  dtype: string
  default: ''
  hide: part
- id: tag_file
  label: Tag File
  dtype: file_open
  default: ''
  hide: ${ 'none' if tag_file else 'part' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: device
  label: Radio
  dtype: string
  default: 'uhd:'
- id: freq_hz
  label: Frequency (Hz)
  dtype: real
  default: '0'
- id: rate_hz
  label: Sample Rate
  dtype: real
  default: '2e6'
- id: tx_gain_db
  label: TX Gain (dB)
  dtype: real
  default: '0'
  hide: part
- id: rx_gain_db
  label: RX Gain (dB)
  dtype: real
  default: '0'
  hide: part
- id: latency_us
  label: Latency (us)
  dtype: real
  default: '0'
  hide: part
- id: extra_t1_us
  label: Extra T1 (us)
  dtype: real
  default: '0'
  hide: ${ 'none' if extra_t1_us else 'part' }
- id: duration_s
  label: Duration (s)
  dtype: real
  default: '0'
  hide: part

outputs:
- domain: stream
  dtype: complex
- domain: message
  id: events
  optional: true

asserts:
- ${ bool(tag_file) != bool(epc or secret) }
- ${ seed >= 0 }
- ${ extra_t1_us >= 0 }
- ${ device.startswith('uhd') }
- ${ rate_hz >= 1e4 }
- ${ freq_hz >= 0 and latency_us >= 0 and duration_s >= 0 }

templates:
  imports: from gnuradio import gen2
  make: |-
    gen2.tag(
        identity=gen2.identity(${epc}, ${secret}, ${tag_file}, ${seed}),
        radio=gen2.radio(${device}, ${freq_hz}, '', ${tx_gain_db}, ${rx_gain_db}, ${latency_us}),
        rate_hz=${rate_hz},
        extra_t1_us=${extra_t1_us},
        duration_s=${duration_s})

documentation: |-
  An emulated tag on a USRP of its own. It needs the Frequency of a reader that does not hop. The
  output is what it hears, and its events are the commands heard and the replies sent.

  Give a Tag File from gen2 enroll, which the tag keeps up to date; or else an EPC, a Secret or
  both. A Secret is 8 hex digits (the paper's ID and SSK) or 32 (an AES key), and with no EPC the
  tag is private. Any Seed but 0 repeats its random numbers, for tests.

  A host's latency is usually longer than T1, so give the tag and the reader the same Extra T1,
  which is outside the standard; a notice says how much. A Duration of 0 lasts until the flowgraph
  stops.

file_format: 1
