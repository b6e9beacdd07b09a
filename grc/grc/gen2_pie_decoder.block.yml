id: gen2_pie_decoder
label: Gen2 PIE Decoder
category: '[Gen2 RFID]/Physical Layer'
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
- domain: message
  id: out

asserts:
- ${ rate_hz == 0 or rate_hz >= 1e4 }

templates:
  imports: from gnuradio import gen2
  make: gen2.pie_decoder(${rate_hz})

documentation: |-
  Hears reader commands as a tag does, and sends each as a PDU of one bit a byte, with its fields
  and timing as metadata.

  Sample Rate may be 0 if the stream starts with an rx_rate tag. rx_time tags mark lost samples.

file_format: 1
