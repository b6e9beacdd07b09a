id: gen2_tag_stream
label: Gen2 Tag (Stream)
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
- id: rate_hz
  label: Sample Rate
  dtype: real
  default: '0'
- id: extra_t1_us
  label: Extra T1 (us)
  dtype: real
  default: '0'
  hide: ${ 'none' if extra_t1_us else 'part' }

inputs:
- domain: stream
  dtype: complex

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
- ${ rate_hz == 0 or rate_hz >= 1e4 }

templates:
  imports: from gnuradio import gen2
  make: |-
    gen2.tag_stream(
        gen2.identity(${epc}, ${secret}, ${tag_file}, ${seed}), ${rate_hz}, ${extra_t1_us})

documentation: |-
  A tag with no radio: a reader's signal in, and its replies out, sample for sample. No reader can
  answer it through a flowgraph, so it serves for recorded or prepared commands.

  Give a Tag File from gen2 enroll, which the tag keeps up to date; or else an EPC, a Secret or
  both. A Secret is 8 hex digits (the paper's ID and SSK) or 32 (an AES key), and with no EPC the
  tag is private. Any Seed but 0 repeats its random numbers, for tests.

  Sample Rate may be 0 if the stream starts with an rx_rate tag. rx_time tags mark lost samples.

file_format: 1
