using System.Collections;

namespace Phased.Extensibility;

/// <summary>The qualifiers of an event. It always holds <c>Any</c>, and <c>Default</c> exactly when it holds no other.</summary>
[Experimental(Seams.DiagnosticId)]
public sealed class QualifierSet : IReadOnlyList<QualifierAttribute>
{
    private static readonly AnyAttribute Any = new();

    private readonly QualifierAttribute[] _all;

    private QualifierSet(QualifierAttribute[] all) => _all = all;

    /// <summary>The set of an event that has no qualifier of its own.</summary>
    public static QualifierSet None { get; } = new([new DefaultAttribute(), Any]);

    /// <summary>The qualifiers other than <c>Any</c> and <c>Default</c>.</summary>
    public IEnumerable<QualifierAttribute> Declared => _all.Where(IsDeclared);

    /// <inheritdoc/>
    public int Count => _all.Length;

    /// <inheritdoc/>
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

    /// <summary>Returns a set that has these qualifiers too.</summary>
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

    internal bool Has(QualifierAttribute wanted) => Array.Exists(_all, wanted.Binds);

    /// <summary>Whether an event with this set matches all of these qualifiers.</summary>
    public bool HasAll(IEnumerable<QualifierAttribute> wanted) => wanted.All(Has);

    /// <inheritdoc/>
    public IEnumerator<QualifierAttribute> GetEnumerator() => _all.AsEnumerable().GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    private static bool IsDeclared(QualifierAttribute qualifier) => qualifier is not (AnyAttribute or DefaultAttribute);
}
