namespace Phased;

/// <summary>The faults that a link shows, at most one for each subject. It is not thread-safe.</summary>
internal sealed class Notices<TSubject>(BrokerLink link) : IDisposable
    where TSubject : notnull
{
    private readonly Dictionary<TSubject, (string Fault, IDisposable Report)> _shown = [];

    public bool IsEmpty => _shown.Count == 0;

    public IEnumerable<TSubject> Subjects => _shown.Keys;

    public void Show(TSubject subject, string fault)
    {
        if (!_shown.TryGetValue(subject, out var earlier) || earlier.Fault != fault)
        {
            _shown[subject] = (fault, link.Report(new IOException(fault)));
            earlier.Report?.Dispose();
        }
    }

    public void Clear(TSubject subject)
    {
        if (_shown.Remove(subject, out var shown))
        {
            shown.Report.Dispose();
        }
    }

    public void Dispose() => _shown.Keys.ToList().ForEach(Clear);
}
