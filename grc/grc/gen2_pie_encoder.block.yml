id: gen2_pie_encoder
label: Gen2 PIE Encoder
category: '[Gen2 RFID]/Physical Layer'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: 'link'
- id: gap_us
  label: Gap (us)
  dtype: real
  default: '2000'

inputs:
- domain: message
  id: in

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(link, gen2.link) }
- ${ 0 < gap_us <= 1e6 }

templates:
  imports: from gnuradio import gen2
  make: gen2.pie_encoder(${link}, ${gap_us})

documentation: |-
  Sends each frame as a reader command on a carrier of amplitude 1, and then the Gap of plain
  carrier. A Query gets the preamble, and all else the frame-sync. There are no samples while no
  frame is waiting.

  Frames are PDUs of one bit a byte, or events that have "bits".

file_format: 1
