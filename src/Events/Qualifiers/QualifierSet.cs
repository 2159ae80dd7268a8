using System.Collections;

namespace Phased;

/// <summary>The qualifiers of an event. It always holds <c>Any</c>, and <c>Default</c> exactly when it holds no other.</summary>
internal sealed class QualifierSet : IReadOnlyList<QualifierAttribute>
{
    private static readonly AnyAttribute Any = new();

    private readonly QualifierAttribute[] _all;

    private QualifierSet(QualifierAttribute[] all) => _all = all;

    public static QualifierSet None { get; } = new([new DefaultAttribute(), Any]);

    /// <summary>The qualifiers other than <c>Any</c> and <c>Default</c>.</summary>
    public IEnumerable<QualifierAttribute> Declared => _all.Where(IsDeclared);

    public int Count => _all.Length;

    public QualifierAttribute this[int index] => _all[index];

    /// <summary>Refuses what could not be written on one parameter.</summary>
    public static void Check(QualifierAttribute[] qualifiers)
    {
        ArgumentNullException.ThrowIfNull(qualifiers);
        for (var i = 0; i < qualifiers.Length; i++)
        {
            var type = qualifiers[i]?.GetType() ?? throw new ArgumentException("A qualifier is null.", nameof(qualifiers));
            if (!qualifiers[i].Shape.IsRepeatable && qualifiers.Take(i).Any(q => q.GetType() == type))
            {
                throw new ArgumentException(
                    $"The qualifier {TypeNames.Of(type)} is given twice. Give it once, or make it repeatable with [AttributeUsage(..., AllowMultiple = true)].",
                    nameof(qualifiers));
            }
        }
    }

    public QualifierSet With(IEnumerable<QualifierAttribute> more)
    {
        var all = new List<QualifierAttribute>();
        foreach (var qualifier in _all.Concat(more))
        {
            if (IsDeclared(qualifier) && !all.Contains(qualifier))
            {
                all.Add(qualifier);
            }
        }

        return all.Count == 0 ? None : new([.. all, Any]);
    }

    public bool Has(QualifierAttribute wanted) => Array.Exists(_all, wanted.Binds);

    public bool HasAll(IEnumerable<QualifierAttribute> wanted) => wanted.All(Has);

    public IEnumerator<QualifierAttribute> GetEnumerator() => _all.AsEnumerable().GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    private static bool IsDeclared(QualifierAttribute qualifier) => qualifier is not (AnyAttribute or DefaultAttribute);
}
