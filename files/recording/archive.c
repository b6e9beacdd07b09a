#include "files/recording/archive.h"

#include "files/recording/gzip.h"
#include "util/error.h"
#include "util/library.h"
#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

// clang-format off
#define FUNCTIONS(F)                                                                               \
    F(read_new) F(read_free) F(read_open1) F(read_next_header) F(read_data) F(error_string)        \
    F(read_set_callback_data) F(read_set_read_callback) F(read_set_skip_callback)                  \
    F(read_set_seek_callback)                                                                      \
    F(read_support_filter_gzip) F(read_support_filter_xz) F(read_support_filter_bzip2)             \
    F(read_support_filter_zstd)                                                                    \
    F(read_support_format_raw) F(read_support_format_tar) F(read_support_format_zip)               \
    F(entry_pathname) F(entry_size) F(entry_size_is_set) F(entry_filetype) F(entry_is_encrypted)
// clang-format on

enum {
    READ_BYTES = 1 << 16,
    TAR_BLOCK_BYTES = 512,
};

/* Each member is the function of that name with the prefix archive_. */
typedef struct archive_api {
#define MEMBER(name) __typeof__(archive_##name) *(name);
    FUNCTIONS(MEMBER)
} archive_api;

typedef struct unpacker {
    archive_api api;
    struct archive *archive;
    struct archive_entry *entry;
    gen2_source *packed, owned; /* `packed` points to `owned` once the layout has let go of it */
    gen2_gzip *gzip;            /* NULL unless the packed file is one */
    uint64_t position, unpacked_bytes;
    uint64_t limit; /* 0 on a pipe, where it grows with what has been read */
    uint8_t buffer[READ_BYTES];
} unpacker;

static la_ssize_t read_packed(struct archive *archive, void *context, const void **bytes)
{
    (void)archive;
    unpacker *self = context;
    *bytes = self->buffer;
    if (self->gzip)
        return (la_ssize_t)gen2_gzip_read(self->gzip, self->packed, &self->position, self->buffer,
                                          READ_BYTES);
    size_t count = gen2_source_read(self->packed, self->position, self->buffer, READ_BYTES);
    self->position += count;
    return (la_ssize_t)count;
}

static la_int64_t seek_packed(struct archive *archive, void *context, la_int64_t offset, int whence)
{
    (void)archive;
    unpacker *self = context;
    uint64_t size = self->packed->size;
    uint64_t target = (whence == SEEK_SET   ? 0
                       : whence == SEEK_CUR ? self->position
                                            : size) +
                      (uint64_t)offset;
    if (target > INT64_MAX)
        return ARCHIVE_FATAL;
    self->position = gen2_smaller(target, size);
    return (la_int64_t)self->position;
}

static la_int64_t skip_packed(struct archive *archive, void *context, la_int64_t count)
{
    uint64_t from = ((unpacker *)context)->position;
    la_int64_t to = seek_packed(archive, context, count, SEEK_CUR);
    return to < 0 ? 0 : to - (la_int64_t)from;
}

static void close_unpacker(void *context)
{
    unpacker *self = context;
    if (!self)
        return;
    if (self->archive)
        self->api.read_free(self->archive);
    gen2_gzip_destroy(self->gzip);
    gen2_source_close(&self->owned);
    free(self);
}

static const char *gzip_fault(const unpacker *self)
{
    return self->gzip ? gen2_gzip_fault(self->gzip) : NULL;
}

static const char *fault(const unpacker *self)
{
    const char *text = gzip_fault(self) ? gzip_fault(self) : self->api.error_string(self->archive);
    return text ? text : "it is damaged";
}

static gen2_status refuse(const unpacker *self, gen2_error *error)
{
    if (self->packed->failure)
        return gen2_source_check(self->packed, error);
    return GEN2_FAIL(error, GEN2_ERR_INPUT, "cannot unpack it: %s", fault(self));
}

static gen2_status count_unpacked(unpacker *self, uint64_t bytes, gen2_error *error)
{
    uint64_t limit = self->limit ? self->limit : gen2_unpack_limit(self->position);
    self->unpacked_bytes += gen2_smaller(bytes, limit + 1);
    if (self->unpacked_bytes <= limit)
        return GEN2_OK;
    return GEN2_FAIL(error, GEN2_ERR_INPUT,
                     "it unpacks to over %llu MiB, which is too much for its size; if that is "
                     "right, unpack it first",
                     (unsigned long long)(limit >> 20));
}

/* The formats are kept apart, or samples that start with zeros would pass for an empty tar file. */
static int start(unpacker *self, bool has_members)
{
    const archive_api *api = &self->api;
    struct archive *archive = self->archive;
    api->read_support_filter_gzip(archive);
    api->read_support_filter_xz(archive);
    api->read_support_filter_bzip2(archive);
    api->read_support_filter_zstd(archive);
    if (has_members) {
        api->read_support_format_tar(archive);
        api->read_support_format_zip(archive);
    } else {
        api->read_support_format_raw(archive);
    }
    if (has_members && !self->gzip) {
        api->read_set_seek_callback(archive, seek_packed);
        api->read_set_skip_callback(archive, skip_packed);
    }
    api->read_set_read_callback(archive, read_packed);
    api->read_set_callback_data(archive, self);
    int result = api->read_open1(archive);
    return result < ARCHIVE_WARN || has_members ? result
                                                : api->read_next_header(archive, &self->entry);
}

static unpacker *open_unpacker(gen2_layout *layout, bool has_members, gen2_error *error)
{
#define ENTRY(name) {"archive_" #name, offsetof(archive_api, name)},
    static const gen2_library_function ENTRIES[] = {FUNCTIONS(ENTRY)};
    static const gen2_library LIBRARY = {GEN2_SONAME, "a packed file", ENTRIES,
                                         GEN2_COUNT(ENTRIES)};
    unpacker *self = gen2_allocate(1, sizeof *self, error);
    if (!self || gen2_library_load(&LIBRARY, &self->api, error) != GEN2_OK ||
        (gen2_is_gzip(&layout->source) && !(self->gzip = gen2_gzip_create(error)))) {
        free(self);
        return NULL;
    }
    self->packed = &layout->source;
    if (!layout->unpack_limit && layout->source.seekable)
        layout->unpack_limit = gen2_unpack_limit(layout->source.size);
    self->limit = layout->unpack_limit;
    self->archive = self->api.read_new();
    if (!self->archive)
        gen2_error_set(error, GEN2_ERR_SYSTEM, "out of memory");
    else if (start(self, has_members) < ARCHIVE_WARN)
        refuse(self, error);
    else
        return self;
    close_unpacker(self);
    return NULL;
}

/* libarchive gives names in the thread's locale, and none where that lacks their letters. */
static int read_header(unpacker *self, const char **name)
{
    locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL), before = uselocale(utf8);
    int result = self->api.read_next_header(self->archive, &self->entry);
    bool found = result == ARCHIVE_OK || result == ARCHIVE_WARN;
    *name = found ? self->api.entry_pathname(self->entry) : NULL;
    uselocale(before);
    if (utf8)
        freelocale(utf8);
    return found ? ARCHIVE_OK : result;
}

static uint64_t member_size(const unpacker *self)
{
    return self->api.entry_size_is_set(self->entry) ? (uint64_t)self->api.entry_size(self->entry)
                                                    : GEN2_SIZE_UNKNOWN;
}

/* The next regular file's name, or NULL; the error is set unless the archive ended in order. */
static const char *next_member(unpacker *self, gen2_error *error)
{
    const char *name;
    int result;
    while ((result = read_header(self, &name)) == ARCHIVE_OK) {
        uint64_t size = member_size(self);
        if (count_unpacked(self, TAR_BLOCK_BYTES + (size == GEN2_SIZE_UNKNOWN ? 0 : size), error))
            return NULL;
        if (name && self->api.entry_filetype(self->entry) == AE_IFREG)
            return name;
    }
    if (result != ARCHIVE_EOF)
        refuse(self, error);
    return NULL;
}

static size_t produce(gen2_source *source, void *bytes, size_t count)
{
    unpacker *self = source->producer.context;
    la_ssize_t got = self->api.read_data(self->archive, bytes, count);
    gen2_error cause;
    bool damaged = got < 0 || (got == 0 && gzip_fault(self));
    if (damaged)
        gen2_error_set(&cause, GEN2_ERR_INPUT, "%s",
                       self->packed->failure ? strerror(self->packed->failure) : fault(self));
    else if (count_unpacked(self, (uint64_t)got, &cause) == GEN2_OK)
        return (size_t)got;
    source->failure = damaged ? self->packed->failure : EFBIG;
    snprintf(source->damage, sizeof source->damage, "%s", cause.message);
    return 0;
}

/* The CRC comes after the archive's end, where reading a member never gets. */
static void check_gzip_end(unpacker *self, gen2_layout *layout)
{
    while (gen2_gzip_read(self->gzip, self->packed, &self->position, self->buffer, READ_BYTES))
        continue;
    if (gzip_fault(self))
        gen2_layout_warn(layout, "it is damaged, so some samples may be wrong: %s", fault(self));
}

gen2_status gen2_archive_list(gen2_layout *layout, gen2_member_visitor *visit, void *context,
                              gen2_error *error)
{
    unpacker *self = gen2_source_make_seekable(&layout->source, error) == GEN2_OK
                         ? open_unpacker(layout, true, error)
                         : NULL;
    if (!self)
        return error->status;
    gen2_error cause = {0};
    bool any = false;
    for (const char *name; (name = next_member(self, &cause)); any = true)
        visit(context, name, member_size(self));
    bool failed = cause.status != GEN2_OK && (!any || self->unpacked_bytes > self->limit);
    if (self->gzip && !failed)
        check_gzip_end(self, layout);
    close_unpacker(self);
    return failed ? GEN2_FAIL(error, cause.status, "%s", cause.message) : GEN2_OK;
}

static unpacker *find_member(gen2_layout *layout, const char *wanted, gen2_error *error)
{
    unpacker *self = open_unpacker(layout, true, error);
    if (!self)
        return NULL;
    gen2_error cause = {0};
    const char *name;
    while ((name = next_member(self, &cause)) && strcasecmp(name, wanted) != 0)
        continue;
    self->unpacked_bytes = 0;
    if (name && !self->api.entry_is_encrypted(self->entry))
        return self;
    if (name)
        gen2_error_set(error, GEN2_ERR_INPUT, "%s has a password; unpack it first", wanted);
    else
        gen2_error_set(error, GEN2_ERR_INPUT, "the archive lacks %s%s%s", wanted,
                       cause.status ? "; " : "", cause.message);
    close_unpacker(self);
    return NULL;
}

static gen2_status open_content(unpacker *self, gen2_source *content, gen2_error *error)
{
    return gen2_source_open_producer(content, (gen2_producer){produce, close_unpacker, self},
                                     member_size(self), error);
}

static gen2_status replace_source(gen2_layout *layout, unpacker *self, gen2_error *error)
{
    if (!self)
        return error->status;
    self->owned = layout->source;
    self->packed = &self->owned;
    layout->packings++;
    if (!layout->unpack_limit)
        layout->unpack_limit = gen2_unpack_limit(GEN2_SOURCE_KEPT_BYTES);
    return open_content(self, &layout->source, error);
}

gen2_status gen2_archive_peek(gen2_layout *layout, const char *name, gen2_source *member,
                              gen2_error *error)
{
    unpacker *self = find_member(layout, name, error);
    return self ? open_content(self, member, error) : error->status;
}

gen2_status gen2_archive_enter(gen2_layout *layout, const char *name, gen2_error *error)
{
    return replace_source(layout, find_member(layout, name, error), error);
}

bool gen2_archive_holds_tar(gen2_layout *layout)
{
    unpacker *self = open_unpacker(layout, false, NULL);
    char header[TAR_BLOCK_BYTES];
    bool is_tar =
        self && self->api.read_data(self->archive, header, sizeof header) == sizeof header &&
        memcmp(header + GEN2_TAR_MAGIC_OFFSET, GEN2_TAR_MAGIC, strlen(GEN2_TAR_MAGIC)) == 0;
    close_unpacker(self);
    return is_tar;
}

gen2_status gen2_archive_decompress(gen2_layout *layout, gen2_error *error)
{
    return replace_source(layout, open_unpacker(layout, false, error), error);
}
