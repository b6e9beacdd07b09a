#include "files/recording/heading.h"

#include "files/recording/sigmf_names.h"
#include "util/error.h"
#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#define DECIBELS "dB dBm dBFS dBV dBuV dBW"

enum {
    MAX_WORD = 40
};

/* Words are parted by blanks, and one that ends in '*' stands for all that start so. */
static bool is_among(const char *word, const char *words)
{
    for (size_t length; (length = strcspn(words, " ")); words += length + (words[length] == ' ')) {
        bool is_stem = words[length - 1] == '*';
        if (strncasecmp(word, words, length - is_stem) == 0 && (is_stem || !word[length]))
            return true;
    }
    return false;
}

double gen2_unit_scale(const char *unit)
{
    static const struct {
        const char *prefix;
        double scale;
    } PREFIXES[] = {
        {"", 1},     {"milli", 1e-3}, {"micro", 1e-6}, {"nano", 1e-9}, {"pico", 1e-12},
        {"m", 1e-3}, {"u", 1e-6},     {"n", 1e-9},     {"p", 1e-12},   {"k", 1e3},
    };
    for (size_t i = 0; i < GEN2_COUNT(PREFIXES); i++) {
        size_t length = strlen(PREFIXES[i].prefix);
        if (strncasecmp(unit, PREFIXES[i].prefix, length) == 0 &&
            is_among(unit + length, "s sec secs second seconds V"))
            return PREFIXES[i].scale;
    }
    return 0;
}

static gen2_role role_of(const char *word)
{
    static const char *const WORDS[] = {
        [GEN2_ROLE_TIME] = "t time times timestamp zeit temps tiempo",
        [GEN2_ROLE_INDEX] = "index sequence n no nr id row",
        [GEN2_ROLE_I] = "i re real* inphase idata ich*",
        [GEN2_ROLE_Q] = "q im imag* quad* qdata qch*",
        [GEN2_ROLE_MAGNITUDE] = "mag magn* amp ampl* abs env envelope modulus betrag",
        [GEN2_ROLE_POWER] = "power pwr",
        [GEN2_ROLE_PHASE] = "phase* ph angle ang arg argument phi theta",
    };
    for (size_t role = GEN2_ROLE_TIME; role < GEN2_COUNT(WORDS); role++)
        if (is_among(word, WORDS[role]))
            return (gen2_role)role;
    return GEN2_ROLE_UNKNOWN;
}

static void take_unit(gen2_heading *heading, const char *word)
{
    if (is_among(word, "deg degree degrees grad"))
        heading->angle_unit_rad = M_PI / 180;
    else if (is_among(word, "rad radian radians"))
        heading->angle_unit_rad = 1;
    else if (is_among(word, DECIBELS))
        heading->decibels = true;
    else if (!gen2_name_ends_with(word, "V") && gen2_unit_scale(word) != 0)
        heading->time_unit_s = gen2_unit_scale(word);
}

/* In "5 ms" the unit is the number's, not the column's; in "CH1 dBm" it is the column's. */
static bool follows_number(const char *text, const char *word)
{
    const char *end = word - (word > text && word[-1] == ' '), *start = end;
    while (start > text && isdigit((unsigned char)start[-1]))
        start--;
    return start < end && (start == text || !isalpha((unsigned char)start[-1]));
}

/* Accented letters count, or "Intensität" would end in the word "t"; a degree sign does not. */
static bool is_letter(char c)
{
    return isalpha((unsigned char)c) || (!isascii(c) && c != '\xC2' && c != '\xB0');
}

/* A capital starts a word, as in "rxImag", and so does the unit in "MagdB". */
static size_t copy_word(const char *text, char word[MAX_WORD])
{
    size_t letters = 0, length = 1;
    while (letters < MAX_WORD - 1 && is_letter(text[letters]))
        letters++;
    snprintf(word, MAX_WORD, "%.*s", (int)letters, text);
    if (!letters || is_among(word, DECIBELS) || gen2_unit_scale(word) != 0)
        return letters;
    while (word[length] && strncmp(word + length, "dB", 2) != 0 &&
           !(islower((unsigned char)word[length - 1]) && isupper((unsigned char)word[length])))
        length++;
    word[length] = '\0';
    return length;
}

static bool says_in_phase(const char *text)
{
    return strcasestr(text, "in-phase") || strcasestr(text, "in phase") ||
           strcasestr(text, "in_phase") || strcasestr(text, "inphase");
}

void gen2_heading_take(gen2_heading *heading, const char *text)
{
    gen2_role role = says_in_phase(text) ? GEN2_ROLE_I : GEN2_ROLE_UNKNOWN;
    bool has_i = false, has_q = false;
    for (const char *c = text; *c;) {
        char word[MAX_WORD];
        size_t length = copy_word(c, word);
        /* As in "v(t)" and "x[n]". */
        bool is_argument = length == 1 && c > text + 1 && strchr("([", c[-1]) && strchr("tn", *c);
        gen2_role said = is_argument ? GEN2_ROLE_UNKNOWN : role_of(word);
        has_i |= said == GEN2_ROLE_I;
        has_q |= said == GEN2_ROLE_Q;
        if (said != GEN2_ROLE_UNKNOWN && (role == GEN2_ROLE_UNKNOWN || role == GEN2_ROLE_INDEX))
            role = said;
        if (length && !follows_number(text, c))
            take_unit(heading, word);
        c += length ? length : 1;
    }
    /* "Amplitude (Q)" is Q, but "Amplitude of I/Q" is not. */
    if (role == GEN2_ROLE_MAGNITUDE && has_i != has_q)
        role = has_i ? GEN2_ROLE_I : GEN2_ROLE_Q;
    if (role != GEN2_ROLE_UNKNOWN && !(role == GEN2_ROLE_INDEX && heading->role == GEN2_ROLE_TIME))
        heading->role = role;
    if (strchr(text, '\xB0'))
        heading->angle_unit_rad = M_PI / 180;
}

static void keep_letters(const char *text, char letters[MAX_WORD])
{
    size_t length = 0;
    for (; *text && length < MAX_WORD - 1; text++)
        if (isalpha((unsigned char)*text))
            letters[length++] = *text;
    letters[length] = '\0';
}

/* The scale of a unit such as "MHz", "kSa/s" or "M", in letters alone, or 0. */
static double rate_unit_scale(const char *unit)
{
    static const char PREFIXES[] = "kmg";
    const char *prefix = *unit ? strchr(PREFIXES, tolower((unsigned char)*unit)) : NULL;
    unit += prefix != NULL;
    if (*unit && !is_among(unit, "Hz sps Ss Sas Sa samples*"))
        return 0;
    return prefix ? pow(1e3, (double)(prefix - PREFIXES + 1)) : 1;
}

static double step_unit_scale(const char *unit)
{
    return !*unit ? 1 : gen2_name_ends_with(unit, "V") ? 0 : gen2_unit_scale(unit);
}

double gen2_setting_rate(const char *label, double value, const char *unit)
{
    static const char RATES[] = "samplerate samplingrate samprate fs srate rate samplefrequency "
                                "samplingfrequency samplingfreq rxrate";
    static const char STEPS[] = "sampleinterval samplinginterval sampleperiod samplingperiod "
                                "timeinterval timestep increment xincrement xinc tinc tinterval "
                                "deltat deltax xdelta dt ts hresolution signalresolution";
    char letters[MAX_WORD], own_unit[MAX_WORD];
    /* As in "Acquisition Sample Rate". */
    const char *sample = strcasestr(label, "sampl");
    bool is_in_name = sample && sample < label + strcspn(label, "([");
    keep_letters(is_in_name ? sample : label, letters);
    keep_letters(unit, own_unit);
    for (size_t length = strlen(letters); length > 0 && value > 0; length--) {
        char name[MAX_WORD];
        snprintf(name, sizeof name, "%.*s", (int)length, letters);
        const char *label_unit = letters + length, *used = *own_unit ? own_unit : label_unit;
        double rate_hz = 0;
        if (is_among(name, RATES) && rate_unit_scale(label_unit) != 0)
            rate_hz = value * rate_unit_scale(used);
        else if (is_among(name, STEPS) && step_unit_scale(label_unit) * step_unit_scale(used) != 0)
            rate_hz = 1 / (value * step_unit_scale(used));
        if (isnormal(rate_hz))
            return rate_hz;
    }
    return 0;
}

bool gen2_setting_is_vague(const char *label)
{
    return is_among(label, "rate* ts dt");
}
