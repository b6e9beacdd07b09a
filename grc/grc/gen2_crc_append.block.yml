id: gen2_crc_append
label: Gen2 CRC Append
category: '[Gen2 RFID]/Physical Layer'
flags: [python]

parameters:
- id: width
  label: Width
  dtype: int
  default: '16'
  options: ['16', '5']
  option_labels: [CRC-16, CRC-5]

inputs:
- domain: message
  id: in

outputs:
- domain: message
  id: out

asserts:
- ${ width in (5, 16) }

templates:
  imports: from gnuradio import gen2
  make: gen2.crc_append(${width})

documentation: |-
  Adds the standard's CRC-16, or the CRC-5 of a Query.

  Frames are PDUs of one bit a byte, or events that have "bits".

file_format: 1
