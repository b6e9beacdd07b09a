id: gen2_reader
label: Gen2 Reader
category: '[Gen2 RFID]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: 'link'
- id: command
  label: First Command
  dtype: raw
  default: "'inventory'"
- id: then
  label: Then
  dtype: enum
  default: "'finish'"
  options: ["'finish'", "'wait'", "'repeat'"]
  option_labels: [Finish, Wait for commands, Repeat]
- id: device
  label: Radio
  dtype: string
  default: 'sim'
- id: region
  label: Region
  dtype: string
  default: ''
  hide: ${ 'none' if region else 'part' }
- id: freq_hz
  label: Frequency (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if freq_hz else 'part' }
- id: tx_gain_db
  label: TX Gain (dB)
  dtype: real
  default: '0'
  hide: ${ 'all' if device == 'sim' else 'part' }
- id: rx_gain_db
  label: RX Gain (dB)
  dtype: real
  default: '0'
  hide: ${ 'all' if device == 'sim' else 'part' }
- id: latency_us
  label: Latency (us)
  dtype: real
  default: '0'
  hide: part
- id: tags
  label: Tags
  category: Simulation
  dtype: int
  default: '5'
  hide: ${ 'all' if not device == 'sim' else 'all' if scenario else 'none' }
- id: scenario
  label: Scenario File
  category: Simulation
  dtype: file_open
  default: ''
  hide: ${ 'all' if not device == 'sim' else 'none' if scenario else 'part' }
- id: seed
  label: Seed
  category: Simulation
  dtype: int
  default: '1'
  hide: ${ 'all' if not device == 'sim' else 'part' }
- id: noise_db_hz
  label: Noise (dB/Hz)
  category: Simulation
  dtype: raw
  default: 'None'
  hide: ${ 'all' if not device == 'sim' else 'part' }
- id: suite
  label: Suite
  category: Authentication
  dtype: string
  default: ''
  hide: ${ 'none' if suite else 'part' }
- id: secret
  label: Secret (hex)
  category: Authentication
  dtype: string
  default: ''
  hide: ${ 'part' if suite else 'all' }
- id: database
  label: Database
  category: Authentication
  dtype: file_open
  default: ''
  hide: ${ 'part' if suite else 'all' }
- id: server
  label: Server URL
  category: Authentication
  dtype: string
  default: ''
  hide: ${ 'part' if suite else 'all' }
- id: credentials
  label: Credentials
  category: Authentication
  dtype: file_open
  default: ''
  hide: ${ 'part' if suite else 'all' }

inputs:
- domain: message
  id: commands
  optional: true

outputs:
- domain: stream
  dtype: complex
- domain: message
  id: events
  optional: true

asserts:
- ${ isinstance(link, gen2.link) }
- ${ not (region and freq_hz) }
- ${ freq_hz >= 0 and latency_us >= 0 }
- ${ suite in ('', 'paper', 'ascon', 'aes') }
- ${ command is None or isinstance(command, (str, dict)) }
- ${ 0 <= tags <= 200000 }
- ${ seed >= 0 }
- ${ noise_db_hz is None or noise_db_hz <= 0 }

templates:
  imports: from gnuradio import gen2
  make: |-
    gen2.reader(
        link=${link},
        radio=gen2.radio(${device}, ${freq_hz}, ${region}, ${tx_gain_db}, ${rx_gain_db}, ${latency_us}),
        field=gen2.field(${tags}, ${scenario}, ${seed}, ${noise_db_hz}),
        backend=gen2.backend(${suite}, ${database}, ${server}, ${credentials}, ${secret}),
        command=${command},
        then=${then})

documentation: |-
  Inventories, reads, writes and authenticates tags on a radio of its own. The output is what it
  hears, with a "frame" tag where each frame starts. Events are dicts with the keys of gen2's
  JSON, and each command ends with a summary or a failure.

  Radio is what gen2's --radio takes: sim, pipe:..., or uhd: and UHD's device arguments. A USRP
  transmits only with a Region (such as fcc or etsi) or a Frequency. A simulation runs as fast as
  its output is taken, so throttle it for plots.

  A command is the name of one of gen2's (inventory, read, write, lock, kill, auth...), or stop, or a
  dict whose keys are named as gen2's flags:

      {'command': 'read', 'bank': 'tid', 'words': 2}
      {'command': 'write', 'epc': '3074...', 'offset': 0, 'data': 'CAFE'}

  Then says what to do when no command is waiting. Repeat repeats the last that changed no tag.

  The simulated field holds that many generated tags, or what a scenario file describes. Noise is
  a density against full scale, such as -130; None leaves the scenario's.

  auth needs a Suite: paper (for research: it protects nothing of value), ascon or aes. Simulated
  tags are enrolled for the run. On a USRP, give a Database, a Server with Credentials, or one tag's
  Secret.

file_format: 1
