id: variable_gen2_link
label: Gen2 Link
category: '[Gen2 RFID]'
flags: [show_id, python]

parameters:
- id: name
  label: Coding and BLF
  dtype: string
  default: 'fm0-40'
- id: rate_hz
  label: Sample Rate
  dtype: real
  default: '0'
  hide: ${ 'none' if rate_hz else 'part' }
- id: tari_us
  label: Tari (us)
  dtype: real
  default: '0'
  hide: ${ 'none' if tari_us else 'part' }
- id: trext
  label: Long Pilot
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: modulation
  label: Modulation
  dtype: string
  default: 'dsb-ask'
  options: ['dsb-ask', 'ssb-ask', 'pr-ask']
  option_labels: [DSB-ASK, SSB-ASK, PR-ASK]
  hide: part
- id: extra_t1_us
  label: Extra T1 (us)
  dtype: real
  default: '0'
  hide: ${ 'none' if extra_t1_us else 'part' }

value: ${ gen2.link(name, rate_hz, tari_us, trext, modulation, extra_t1_us) }

asserts:
- ${ gen2.link(name, rate_hz, tari_us, trext, modulation, extra_t1_us).rate_hz > 0 }

templates:
  imports: from gnuradio import gen2
  var_make: |-
    self.${id} = ${id} = gen2.link(
        ${name}, ${rate_hz}, ${tari_us}, ${trext}, ${modulation}, ${extra_t1_us})

documentation: |-
  The radio link, as a variable for the reader, the encoders and the FM0/Miller decoder.

  Coding and BLF is fm0, m2, m4 or m8, a dash, and the BLF in kHz. A Sample Rate or Tari of 0 is
  chosen to fit; other blocks can use link.rate_hz, link.tari_us, link.blf_hz and
  link.bit_rate_hz.

  Extra T1 is outside the standard: a delay before every reply, agreed with an emulated tag.

file_format: 1
