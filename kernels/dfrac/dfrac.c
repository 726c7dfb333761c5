/* dfrac: decodes a .frac file to PAM or NPY, with libfrac alone. */
#define _FILE_OFFSET_BITS 64
#include <errno.h>
#include <getopt.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "output.h"

#if defined(_WIN32)
#include <fcntl.h>
#include <windows.h>
static int count_cores(void) { return GetActiveProcessorCount(ALL_PROCESSOR_GROUPS); }
#else
static int count_cores(void) { return sysconf(_SC_NPROCESSORS_ONLN); }
#endif

static const char USAGE[] =
    "Usage: dfrac [OPTIONS] INPUT.frac OUTPUT.pam|OUTPUT.npy\n"
    "\n"
    "Decode a .frac file. PAM holds unsigned pixels, and NPY holds any. The name - stands for\n"
    "stdin or stdout.\n"
    "\n"
    "  --region L,T,R,B  Decode only the box with these left, top, right and bottom edges.\n"
    "  --reduce N        Reduce the picture by 2, 4 or 8.\n"
    "  --iterations N    Apply the maps of a classic or fractal file N times.\n"
    "  --partial         Give the intact tiles of a file that is cut short or damaged.\n"
    "  --format pam|npy  Write this format.  [default: OUTPUT's extension, or pam for stdout]\n"
    "  --threads N       Use this many threads.  [default: all cores]\n"
    "  --max-pixels N    Refuse to decode more pixels than this.  [default: 268435456]\n"
    "  -f, --force       Replace OUTPUT if it exists.\n"
    "  -h, --help        Show this text.\n";

enum { FAILED = 1, BAD_USAGE = 2 };

typedef struct {
    const char *input, *output;
    Format format;
    bool force;
    FracRequest request;
    FracSettings settings;
} Options;

__attribute__((format(printf, 2, 3), noreturn)) static void quit(int status, const char *format,
                                                                 ...) {
    va_list values;
    va_start(values, format);
    fputs("dfrac: ", stderr), vfprintf(stderr, format, values), fputc('\n', stderr);
    exit(status);
}

/* Digits up to `end`, which `*text` is moved past. */
static bool take_whole(const char **text, char end, uint64_t most, uint64_t *value) {
    char *after;
    errno = 0, *value = strtoull(*text, &after, 10);
    bool is_valid = **text >= '0' && **text <= '9' && *after == end && !errno && *value <= most;
    *text = after + 1;
    return is_valid;
}

static uint64_t whole_option(const char *name, uint64_t least, uint64_t most) {
    const char *text = optarg;
    uint64_t value;
    if (!take_whole(&text, '\0', most, &value) || value < least)
        quit(BAD_USAGE, "--%s must be a whole number of at least %d, not '%s'", name, (int)least,
             optarg);
    return value;
}

static void take_region(FracRequest *r) {
    const char *text = optarg;
    uint64_t edges[4];
    for (int i = 0; i < 4; i++)
        if (!take_whole(&text, i < 3 ? ',' : '\0', UINT32_MAX, edges + i) || (i > 1 && !edges[i]))
            quit(BAD_USAGE, "--region must be left,top,right,bottom in pixels, not '%s'", optarg);
    r->region.left = edges[0], r->region.top = edges[1];
    r->region.right = edges[2], r->region.bottom = edges[3];
}

static Format format_of(const char *given, const char *output) {
    const char *dot = strrchr(output, '.');
    const char *name = given ? given : !strcmp(output, "-") ? "pam" : dot ? dot + 1 : "";
    if (strcasecmp(name, "pam") && strcasecmp(name, "npy"))
        quit(BAD_USAGE, "%s: only PAM and NPY can be written; use .pam, .npy or --format",
             given ? given : output);
    return strcasecmp(name, "pam") ? NPY : PAM;
}

static Options parse_options(int count, char **words) {
    static const struct option KNOWN[] = {
        {"region", required_argument, NULL, 'r'},
        {"reduce", required_argument, NULL, 's'},
        {"iterations", required_argument, NULL, 'i'},
        {"partial", no_argument, NULL, 'p'},
        {"format", required_argument, NULL, 'o'},
        {"threads", required_argument, NULL, 't'},
        {"max-pixels", required_argument, NULL, 'm'},
        {"force", no_argument, NULL, 'f'},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    Options o = {.settings = {.threads = count_cores()}};
    const char *format = NULL, *instruction_set = getenv("FRACCODEC_CPU");
    if (instruction_set && *instruction_set) o.settings.instruction_set = instruction_set;
    for (int key; (key = getopt_long(count, words, "fh", KNOWN, NULL)) != -1;) {
        if (key == '?') quit(BAD_USAGE, "see dfrac --help");
        if (key == 'h') fputs(USAGE, stdout), exit(0);
        if (key == 'r') take_region(&o.request);
        if (key == 's') o.request.reduction = whole_option("reduce", 1, INT32_MAX);
        if (key == 'i') o.request.iterations = whole_option("iterations", 0, INT32_MAX);
        if (key == 't') o.settings.threads = whole_option("threads", 1, INT32_MAX);
        if (key == 'm') o.request.max_pixels = whole_option("max-pixels", 1, UINT64_MAX);
        if (key == 'o') format = optarg;
        o.request.has_iterations |= key == 'i', o.request.partial |= key == 'p';
        o.force |= key == 'f';
    }
    if (count - optind != 2) fputs(USAGE, stderr), exit(BAD_USAGE);
    o.input = words[optind], o.output = words[optind + 1], o.format = format_of(format, o.output);
    return o;
}

static bool read_file(void *stream, uint64_t offset, void *buffer, size_t count) {
    return !fseeko(stream, offset, SEEK_SET) && fread(buffer, 1, count, stream) == count;
}

/* A pipe is read whole, and a file only where it is needed. */
static FracSource source_of(FILE *stream, const struct stat *status, const char *name) {
    if (S_ISREG(status->st_mode) && ftello(stream) == 0)
        return (FracSource){.size = status->st_size, .read = read_file, .context = stream};
    char *bytes = NULL;
    size_t size = 0;
    for (size_t room = 1 << 16; !feof(stream); room *= 2) {
        if (!(bytes = realloc(bytes, room))) quit(FAILED, "%s: out of memory", name);
        size += fread(bytes + size, 1, room - size, stream);
        if (ferror(stream)) quit(FAILED, "%s: %s", name, strerror(errno));
    }
    return (FracSource){bytes, .size = size};
}

static bool is_same_file(const struct stat *a, const struct stat *b) {
    return a->st_ino && a->st_ino == b->st_ino && a->st_dev == b->st_dev; /* Windows gives 0 */
}

static void check_output(Options *o, const struct stat *input) {
    struct stat status, of_stdout;
    if (!stat(o->output, &status) && !fstat(STDOUT_FILENO, &of_stdout) &&
        is_same_file(&status, &of_stdout) && !is_same_file(&status, input))
        o->output = "-"; /* as /dev/stdout is */
    if (!strcmp(o->output, "-")) {
        if (isatty(STDOUT_FILENO))
            quit(BAD_USAGE, "stdout is a terminal; redirect it, or name an output file");
    } else if (!stat(o->output, &status) && S_ISREG(status.st_mode)) {
        bool is_input = is_same_file(&status, input) || !strcmp(o->input, o->output);
        if (is_input) quit(FAILED, "%s: this is the input, which is never overwritten", o->output);
        if (!o->force) quit(FAILED, "%s: the file exists; add --force to replace it", o->output);
    }
}

static void give_notices(const char *name, const FracInfo *info, const FracImage *image) {
    const FracMetadata *m = &info->metadata;
    if (image->lost_tiles)
        fprintf(stderr,
                "dfrac: %s: the file is cut short or damaged, so %u of the %u tiles that were "
                "needed are left blank\n",
                name, (unsigned)image->lost_tiles, (unsigned)image->tiles);
    if (image->stray_bytes)
        fprintf(stderr, "dfrac: %s: stray bytes follow the last tile, and were ignored\n", name);
    if (m->icc_profile.data || m->exif.data || m->xmp.data || m->tiff_tags.data || m->text.size ||
        m->cicp.data || m->dpi[0] || m->white || m->palette.data ||
        (info->has_nodata && !info->is_nodata_guessed))
        fprintf(stderr, "dfrac: %s: the metadata was left out; fraccodec decompress keeps it\n",
                name);
}

int main(int count, char **words) {
#if defined(_WIN32)
    _setmode(STDIN_FILENO, _O_BINARY), _setmode(STDOUT_FILENO, _O_BINARY);
#endif
    Options o = parse_options(count, words);
    FILE *stream = strcmp(o.input, "-") ? fopen(o.input, "rb") : stdin;
    struct stat status;
    if (!stream || fstat(fileno(stream), &status)) quit(FAILED, "%s: %s", o.input, strerror(errno));
    check_output(&o, &status);

    FracFile *file;
    FracImage image;
    FracError error;
    if (frac_open(source_of(stream, &status, o.input), &file, &error) ||
        frac_prepare(file, &o.request, &image, &error))
        quit(error.status == FRAC_BAD_REQUEST ? BAD_USAGE : FAILED, "%s: %s", o.input,
             error.message);
    const FracInfo *info = frac_info(file);
    if (o.format == PAM && info->type != FRAC_UINT8 && info->type != FRAC_UINT16)
        quit(FAILED, "%s: PAM cannot hold signed or float pixels; write a .npy file", o.input);
    if (!(image.pixels = malloc(image.stride * image.height)))
        quit(FAILED, "%s: out of memory", o.input);
    if (frac_decode(file, &o.request, &image, &o.settings, &error))
        quit(FAILED, "%s: %s", o.input, error.message);

    /* The picture is no more readable than the file that it came from. */
    int permissions = S_ISREG(status.st_mode) ? (status.st_mode & 0066) | 0600 : 0666;
    if (!write_image(o.output, permissions, o.format, info, &image))
        quit(FAILED, "%s: %s", o.output, strerror(errno));
    give_notices(o.input, info, &image);
    free(image.pixels);
    frac_close(file);
    return 0;
}
