/* Reads recorded samples: SigMF, raw, WAV, NumPy, MATLAB, text and others, also when compressed. */
#ifndef GEN2_RECORDING_H
#define GEN2_RECORDING_H

#include <gen2/samples.h>
/* Programs may count on this header for the radio's too; the library's own lower layers cannot. */
#if __has_include(<gen2/radio.h>)
#include <gen2/radio.h>
#endif

GEN2_BEGIN_DECLS

typedef struct gen2_recording_config {
    const char *path;   /* "-" is standard input */
    const char *format; /* "cf32", "cu8", "wav", ...; NULL goes by the content and the name */
    double rate_hz;     /* overrides the file's */
    unsigned channels;  /* how many are interleaved, where the file does not say */
    unsigned channel;   /* the one to read, counting from 1 */
    char decimal_mark;  /* '.' or ',', for text that can be read both ways */
    /* Decodes nothing on trial. Otherwise a format or columns that the file leaves open are chosen
     * by what decodes, and a shifted zero is mended, each with a warning. */
    uint64_t as_stored;
    union {
        /* Which of a MATLAB file's variables to read ("x", or "a,b" for I and Q), or which of an
         * archive's files. NULL takes the only one, or one that is by far the largest. */
        const char *variable;
        uint64_t variable_room;
    };
    uint64_t reserved[6];
} gen2_recording_config;

/* A number that the file does not give is 0, and such text is empty. Text is the file's own: escape
 * it for wherever it goes. */
typedef struct gen2_recording_info {
    char format[32]; /* "cf32_le", "WAV ci16_le", ... */
    double rate_hz;
    double freq_hz;   /* at the start */
    uint64_t samples; /* not counting gaps */
    bool envelope;    /* real values, which are given with Q = 0 */
    /* What the last block was multiplied by: 1, unless its powers would not have fitted a float. */
    double gain;
    char start_time[40], hardware[256], description[1024];
    uint64_t reserved[16];
} gen2_recording_info;

typedef struct gen2_recording gen2_recording;

GEN2_API gen2_recording *gen2_recording_open(const gen2_recording_config *config,
                                             gen2_error *error);
GEN2_API void gen2_recording_close(gen2_recording *recording);
/* Valid until the recording is closed. */
GEN2_API const gen2_recording_info *gen2_recording_get_info(const gen2_recording *recording);

/* Gives the next samples, all finite and valid until the next call. A block never spans a gap or a
 * hop, and its count is 0 at the end. */
GEN2_API gen2_status gen2_recording_read(gen2_recording *recording, gen2_sample_block *block,
                                         gen2_error *error);
/* A sentence on something assumed or repaired, or NULL. Ask after opening and at the end. */
GEN2_API const char *gen2_recording_next_warning(gen2_recording *recording);

GEN2_END_DECLS
#endif
