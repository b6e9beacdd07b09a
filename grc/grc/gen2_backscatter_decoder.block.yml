id: gen2_backscatter_decoder
label: Gen2 FM0/Miller Decoder
category: '[Gen2 RFID]/Physical Layer'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: 'link'
- id: bits
  label: Bits
  dtype: int
  default: '0'

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: message
  id: out

asserts:
- ${ isinstance(link, gen2.link) }
- ${ 0 <= bits <= 4336 }

templates:
  imports: from gnuradio import gen2
  make: gen2.backscatter_decoder(${link}, ${bits})

documentation: |-
  The reader's receiver, listening on a steady carrier for replies of this many Bits, CRC
  included. With 0 they are EPC replies, whose PC gives their length. Each is sent as a PDU of one
  bit a byte.

  A reply needs 16 subcarrier periods of plain carrier before it. For a stream that also holds
  commands, use the Sniffer.

file_format: 1
