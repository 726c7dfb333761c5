/* Writes the pixels of a .frac file to stdout, and their size to stderr.
 *
 *     cc decode.c $(pkg-config --cflags --libs libfrac) -o decode
 *     ./decode photo.frac > photo.raw
 */
#include <frac.h>
#include <stdio.h>
#include <stdlib.h>

static bool read_at(void *stream, uint64_t offset, void *buffer, size_t count) {
    return !fseek(stream, offset, SEEK_SET) && fread(buffer, 1, count, stream) == count;
}

int main(int count, char **words) {
    FILE *stream = count == 2 ? fopen(words[1], "rb") : NULL;
    if (!stream || fseek(stream, 0, SEEK_END)) return fputs("name a .frac file\n", stderr), 2;
    FracSource source = {.size = ftell(stream), .read = read_at, .context = stream};

    FracFile *file;
    FracImage image = {0};
    FracError error;
    if (!frac_open(source, &file, &error) && !frac_prepare(file, NULL, &image, &error)) {
        image.pixels = malloc(image.stride * image.height);
        frac_decode(file, NULL, &image, &(FracSettings){.threads = 4}, &error);
    }
    if (error.status) {
        fprintf(stderr, "%s: %s\n", words[1], error.message);
    } else {
        fprintf(stderr, "%u x %u x %d\n", image.width, image.height, frac_info(file)->channels);
        fwrite(image.pixels, image.stride, image.height, stdout);
    }
    free(image.pixels);
    frac_close(file);
    fclose(stream);
    return error.status != FRAC_OK;
}
