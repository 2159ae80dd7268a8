using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>Holds back the calls of <c>AddOutbox</c> on this thread, so that the code after them does not see the outbox.</summary>
internal sealed class LateOutbox : IDisposable
{
    [ThreadStatic]
    private static LateOutbox? _current;

    private readonly List<(ModelBuilder Model, string? Schema)> _calls = [];

    public LateOutbox() => _current = this;

    public static bool TryPostpone(ModelBuilder model, string? schema)
    {
        _current?._calls.Add((model, schema));
        return _current is not null;
    }

    /// <summary>Makes the calls that were held back.</summary>
    public void Add()
    {
        _current = null;
        _calls.ForEach(call => call.Model.AddOutbox(call.Schema));
    }

    public void Dispose() => _current = null;
}
