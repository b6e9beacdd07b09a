id: gen2_backscatter_encoder
label: Gen2 FM0/Miller Encoder
category: '[Gen2 RFID]/Physical Layer'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: 'link'
- id: clock_error
  label: Clock Error
  dtype: real
  default: '0'

inputs:
- domain: message
  id: in

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(link, gen2.link) }
- ${ abs(clock_error) <= 0.5 }

templates:
  imports: from gnuradio import gen2
  make: gen2.backscatter_encoder(${link}, ${clock_error})

documentation: |-
  Sends each frame as a tag's reflection, 0 when idle and else 1, with preamble and dummy bit and
  an idle spell on each side. Clock Error is a fraction of the BLF. There are no samples while no
  frame is waiting.

  Frames are PDUs of one bit a byte, or events that have "bits".

file_format: 1
