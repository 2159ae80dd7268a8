using System.Globalization;

namespace Phased.Generator.Injection;

/// <summary>
/// Writes outlines as the text that an assembly carries for the projects that reference it, and reads them back. Each level of
/// nesting ends its items with its own control character; users' strings hold none, since they are written as C# literals.
/// </summary>
internal static class OutlineText
{
    /// <summary>An outline of another format is left to the check at start.</summary>
    private const string Format = "1:";

    public static string Write(IEnumerable<BeanOutline> beans) => Format + Join(0, beans.Select(bean => Join(1,
    [
        bean.Name,
        bean.Class,
        Number((int)bean.Kind),
        Number((int)bean.Scope),
        Flag(bean.IsEnabled),
        bean.Priority is { } priority ? Number(priority) : "",
        Join(2, bean.Types.Select(type => Join(3, [type.Key, Number((int)type.Fits), type.Unproxyable, type.Unintercepted]))),
        Write(bean.Qualifiers),
        Join(2, bean.Points.Select(p => Join(3, Fields(p)))),
    ])));

    public static List<BeanOutline>? Read(string text) => !text.StartsWith(Format, StringComparison.Ordinal) ? null :
    [
        .. Rows(0, text.Substring(Format.Length)).Select(f => new BeanOutline(
            f[0],
            f[1],
            (BeanKind)Number(f[2]),
            (Scope)Number(f[3]),
            f[4].Length > 0,
            f[5].Length > 0 ? Number(f[5]) : null,
            Rows(2, f[6]).Select(t => new TypeOutline(t[0], (Certainty)Number(t[1]), t[2], t[3])).ToEquatableArray(),
            ReadQualifiers(f[7]),
            Rows(2, f[8]).Select(ReadPoint).ToEquatableArray(),
            Place: null)),
    ];

    public static string Write(IEnumerable<InjectedOutline> members) =>
        Format + Join(2, members.Select(m => Join(3, [.. Fields(m.Point), m.Member, Number((int)m.Source), Flag(m.IsOpen)])));

    public static IEnumerable<InjectedOutline> ReadInjected(string text) => !text.StartsWith(Format, StringComparison.Ordinal)
        ? []
        : Rows(2, text.Substring(Format.Length))
            .Select(f => new InjectedOutline(f[7], (PointSource)Number(f[8]), f[9].Length > 0, ReadPoint(f)));

    private static string[] Fields(PointOutline p) =>
        [p.Name, p.Key, p.Definition, p.Type, Flag(p.IsOptional), Flag(p.IsHeld), Write(p.Qualifiers)];

    private static PointOutline ReadPoint(string[] f) =>
        new(f[0], f[1], f[2], f[3], f[4].Length > 0, f[5].Length > 0, ReadQualifiers(f[6]), Place: null);

    private static string Write(EquatableArray<QualifierOutline> qualifiers) =>
        Join(4, qualifiers.Select(q => Join(5, [q.Type, q.Key, q.Shape, q.Display])));

    private static EquatableArray<QualifierOutline> ReadQualifiers(string text) =>
        Rows(4, text).Select(q => new QualifierOutline(q[0], q[1], q[2], q[3])).ToEquatableArray();

    private static string Join(int level, IEnumerable<string> items) => string.Concat(items.Select(item => item + (char)(level + 1)));

    private static IEnumerable<string[]> Rows(int level, string text) =>
        text.Split((char)(level + 1)).Where(row => row.Length > 0).Select(row => row.Split((char)(level + 2)));

    private static string Flag(bool value) => value ? "1" : "";

    private static string Number(int value) => value.ToString(CultureInfo.InvariantCulture);

    private static int Number(string text) => int.Parse(text, CultureInfo.InvariantCulture);
}
