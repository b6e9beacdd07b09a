id: gen2_crc_check
label: Gen2 CRC Check
category: '[Gen2 RFID]/Physical Layer'
flags: [python]

parameters:
- id: width
  label: Width
  dtype: int
  default: '16'
  options: ['16', '5']
  option_labels: [CRC-16, CRC-5]
- id: keep_crc
  label: Keep CRC
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

inputs:
- domain: message
  id: in

outputs:
- domain: message
  id: ok
  optional: true
- domain: message
  id: fail
  optional: true

asserts:
- ${ width in (5, 16) }

templates:
  imports: from gnuradio import gen2
  make: gen2.crc_check(${width}, ${keep_crc})

documentation: |-
  Sends a frame that ends in its CRC to ok, less the CRC unless that is kept, and any other whole
  to fail.

  Frames are PDUs of one bit a byte, or events that have "bits".

file_format: 1
