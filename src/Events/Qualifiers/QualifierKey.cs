namespace Phased;

/// <summary>
/// Stands for a qualifier as a container key. An attribute cannot hand itself to its base constructor, so it hands
/// over this, which is equal to it.
/// </summary>
internal sealed class QualifierKey
{
    public QualifierAttribute Qualifier { get; set; } = null!;

    public QualifierSet AsSet => field ??= QualifierSet.None.With([Qualifier]);

    public override bool Equals(object? obj) => Qualifier.Equals(obj);

    public override int GetHashCode() => Qualifier.GetHashCode();

    public override string ToString() => Qualifier.ToString();
}
