id: gen2_prng_source
label: Gen2 PRNG Source
category: '[Gen2 RFID]'
flags: [python]

parameters:
- id: seed
  label: Seed
  dtype: hex
  default: '0xACE1'
- id: bits_per_byte
  label: Bits per Byte
  dtype: int
  default: '1'

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ 0 <= int(seed, 16) <= 0xFFFF }
- ${ 1 <= bits_per_byte <= 8 }

templates:
  imports: from gnuradio import gen2
  make: gen2.prng_source(${seed}, ${bits_per_byte})

documentation: |-
  The PRNG of Caballero-Gil, Caballero-Gil and Molina-Gil, as gen2 prng prints it. The first bit
  of each byte is the most significant.

  Its state is 16 bits and it repeats after 32768, so it is for research and keeps no secret.

file_format: 1
