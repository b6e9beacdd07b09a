id: gen2_event_printer
label: Gen2 Event Printer
category: '[Gen2 RFID]'
flags: [python]

parameters:
- id: types
  label: Types
  dtype: string
  default: ''
  hide: ${ 'none' if types else 'part' }

inputs:
- domain: message
  id: events

templates:
  imports: from gnuradio import gen2
  make: gen2.event_printer(${types})

documentation: |-
  Prints each event, or PDU, as a line of JSON. With Types, such as EPC, auth, summary, it prints
  only those and any failure.

file_format: 1
