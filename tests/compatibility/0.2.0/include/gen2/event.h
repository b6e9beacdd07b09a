/* The one record that readers, tags and sniffers report, and that feeds every output format. */
#ifndef GEN2_EVENT_H
#define GEN2_EVENT_H

#include <gen2/bits.h>
#include <gen2/link.h>

GEN2_BEGIN_DECLS

typedef enum gen2_frame_type {
    GEN2_FRAME_UNKNOWN, /* a reader frame that is no command we know */
    GEN2_FRAME_QUERY_REP,
    GEN2_FRAME_ACK,
    GEN2_FRAME_QUERY,
    GEN2_FRAME_QUERY_ADJUST,
    GEN2_FRAME_SELECT,
    GEN2_FRAME_NAK,
    GEN2_FRAME_REQ_RN,
    GEN2_FRAME_READ,
    GEN2_FRAME_WRITE,
    GEN2_FRAME_KILL,
    GEN2_FRAME_LOCK,
    GEN2_FRAME_ACCESS,
    GEN2_FRAME_BLOCK_WRITE,
    GEN2_FRAME_BLOCK_ERASE,
    GEN2_FRAME_READ_BUFFER,
    GEN2_FRAME_CHALLENGE,
    GEN2_FRAME_AUTHENTICATE,
    GEN2_FRAME_SECURE_COMM,
    GEN2_FRAME_AUTH_COMM,
    GEN2_FRAME_UNTRACEABLE,
    GEN2_FRAME_BLOCK_PERMALOCK,
    GEN2_FRAME_FILE_OPEN,
    GEN2_FRAME_FILE_LIST,
    GEN2_FRAME_KEY_UPDATE,
    GEN2_FRAME_TAG_PRIVILEGE,
    GEN2_FRAME_FILE_PRIVILEGE,
    GEN2_FRAME_FILE_SETUP,
    /* From tags. */
    GEN2_FRAME_RN16 = 64,
    GEN2_FRAME_EPC,
    GEN2_FRAME_HANDLE, /* 16 bits and a CRC: the answer to Req_RN, Access and the first Kill */
    GEN2_FRAME_REPLY,
    GEN2_FRAME_ERROR,
} gen2_frame_type;

typedef enum gen2_crc_status {
    GEN2_CRC_NONE,
    GEN2_CRC_OK,
    GEN2_CRC_BAD,
} gen2_crc_status;

/* What a frame did outside the standard's limits; a bit set. */
typedef enum gen2_violation {
    GEN2_VIOLATES_DELIMITER = 1 << 0,
    GEN2_VIOLATES_TARI = 1 << 1,
    GEN2_VIOLATES_RTCAL = 1 << 2,
    GEN2_VIOLATES_TRCAL = 1 << 3,
    GEN2_VIOLATES_PW = 1 << 4,
    GEN2_VIOLATES_DEPTH = 1 << 5,
    GEN2_VIOLATES_BLF = 1 << 6,
    GEN2_VIOLATES_T1 = 1 << 7,
    GEN2_VIOLATES_T2 = 1 << 8,
    GEN2_VIOLATES_T4 = 1 << 9,
} gen2_violation;

/* A measurement that was not made is NaN. */
typedef struct gen2_frame {
    gen2_frame_type type;
    gen2_frame_type answers; /* for a reply, the command before it */
    gen2_crc_status crc;
    uint32_t violations;
    gen2_bits bits; /* between preamble and dummy bit, CRC included */
    double duration_s;
    double freq_hz;
    double gap_s; /* a reply's T1, or the T2 of a command that follows a reply */
    /* Commands. */
    double delimiter_s, tari_s, rtcal_s, trcal_s, pw_s, depth;
    /* Replies. RSSI is the distance between the tag's two levels against full scale; phase is that
     * of the step from its idle level to the other, against the leakage's. */
    double blf_hz, rssi_db, phase_deg, snr_db;
    gen2_coding coding;
    bool trext;
    bool collided; /* another tag answered at the same time */
    /* The same reply on a radio's second receive channel, its phase against that one's leakage. */
    double rssi2_db, phase2_deg;
    uint32_t reader; /* which of the readers that a sniffer hears, counting from 1; else 0 */
    uint64_t reserved[5];
} gen2_frame;

#define GEN2_MAX_LABEL 127

/* Why an operation failed. Later releases may add causes. */
typedef enum gen2_cause {
    GEN2_CAUSE_NONE,
    GEN2_CAUSE_OTHER,
    GEN2_CAUSE_NO_REPLY,
    GEN2_CAUSE_TAG_ERROR, /* the tag answered with an error code */
    GEN2_CAUSE_WRONG_PASSWORD,
    GEN2_CAUSE_MISMATCH,     /* what was written reads back as something else */
    GEN2_CAUSE_INTERRUPTED,  /* by a hop, a radio fault or the end of the run */
    GEN2_CAUSE_SEVERAL_TAGS, /* matched an operation that is meant for one; nothing was done */
} gen2_cause;

/* What an outcome's data is. */
typedef enum gen2_data_kind {
    GEN2_DATA_MEMORY,
    GEN2_DATA_EPC,          /* that the tag now sends, if no unconfirmed word took */
    GEN2_DATA_BITS,         /* one for each block, or all of the reply to GEN2_SEND */
    GEN2_DATA_FRAMED_REPLY, /* such a reply in the usual form: 0, data, handle, CRC */
} gen2_data_kind;

/* The end of an operation on one tag. */
typedef struct gen2_outcome {
    const char *operation; /* a string constant: "auth", "read", "write", "lock", "kill", ... */
    bool ok;
    char label[GEN2_MAX_LABEL + 1]; /* the enrolment label of an authenticated tag */
    char epc[125];                  /* hex */
    char reason[192];               /* why it failed */
    gen2_bits data;                 /* what was read */
    /* Of the tag's last good reply, as in a frame. They hold only if `measured`. */
    double rssi_db, phase_deg, freq_hz;
    gen2_cause cause;
    gen2_data_kind data_kind;
    uint32_t word_offset; /* where the data of a read starts */
    /* A write's first `words_written` words are in the tag. The `unconfirmed` words after them were
     * sent and not answered, so each may be old or new, and the rest are as they were. A lock, kill
     * or other single command that may have taken effect counts as one unconfirmed word. */
    uint16_t words_written, unconfirmed;
    uint8_t error_code; /* with GEN2_CAUSE_TAG_ERROR */
    uint8_t index;      /* of the operation, where the reader was given several */
    bool more;          /* this is a piece of a long read, and another outcome follows */
    bool measured;
    uint64_t reserved[2];
} gen2_outcome;

/* Later releases may add kinds: ignore those you do not know. */
typedef enum gen2_event_kind {
    GEN2_EVENT_FRAME,
    GEN2_EVENT_OUTCOME,
    GEN2_EVENT_NOTICE,
} gen2_event_kind;

typedef struct gen2_event {
    gen2_event_kind kind;
    double t; /* seconds from the first sample; a frame's first edge */
    union {
        gen2_frame frame;
        gen2_outcome outcome;
        char notice[512]; /* a sentence for the user */
    };
} gen2_event;

/* "Query", "Req_RN", "RN16", ... */
GEN2_API const char *gen2_frame_type_name(gen2_frame_type type);
GEN2_API bool gen2_frame_from_tag(gen2_frame_type type);
/* The EPC in an EPC frame, without PC, XPC and CRC; of a truncated reply, the part sent.
 * False for any other frame. */
GEN2_API bool gen2_frame_epc(const gen2_frame *frame, gen2_bits *epc);

GEN2_END_DECLS
#endif
