using System.Collections.Concurrent;
using Microsoft.Extensions.Options;

namespace Phased.Outbox;

/// <summary>The <see cref="RowFormat"/> of each outbox, which differ in their <see cref="OutboxOptions.JsonOptions"/>.</summary>
internal sealed class RowFormats(
    ObserverCatalog catalog, EventNames events, ObserverNames observers, IEventDispatcher dispatcher, IOptions<EventOptions> limits)
{
    private readonly ConcurrentDictionary<OutboxOptions, RowFormat> _formats = new();

    public RowFormat For(OutboxOptions options) => _formats.TryGetValue(options, out var known)
        ? known
        : _formats.GetOrAdd(
            options, new RowFormat(new PayloadJson(options.JsonOptions, limits.Value), catalog, events, observers, dispatcher));
}
