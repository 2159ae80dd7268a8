#pragma warning disable PHD9001 // The serializer is called directly, since generated types cannot be fired.
using System.Collections;
using System.Globalization;
using System.Reflection;
using System.Runtime.Loader;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Phased.Extensibility;

namespace Phased.Generator.Tests;

/// <summary>Writes random types in C#, compiles them, and fills them with random values.</summary>
public sealed class PayloadShapeTests
{
    private const int Types = 120;
    private const int ValuesOfEach = 8;

    private const string Common = """
        using System.Collections.ObjectModel;
        public record Animal(string Name);
        public record Dog(string Name, int Age) : Animal(Name);
        public readonly struct Key(int value) { public int Value { get; } = value; }
        public abstract class Stamped { public Guid Id { get; } = Guid.NewGuid(); }
        public abstract record StampedRecord { public Guid Id { get; protected set; } = Guid.NewGuid(); }
        public static class Odd
        {
            public static bool IsUsed;
            public static bool Next(Random r) { var odd = r.Next(12) == 0; IsUsed |= odd; return odd; }
        }

        """;

    private static readonly (string Type, string Value)[] Leaves =
    [
        ("int", "r.Next()"),
        ("decimal", "r.Next(3) * 1.50m"),
        ("int?", "r.Next(2) == 0 ? null : r.Next()"),
        ("double", "r.Next(5) == 0 ? double.NaN : r.NextDouble()"),
        ("DateTimeOffset", "DateTimeOffset.UnixEpoch.AddTicks(r.Next()).ToOffset(TimeSpan.FromHours(r.Next(3)))"),
        ("string", "Odd.Next(r) ? \"\\ud800\" : r.Next(4) == 0 ? null : \"é😀\" + r.Next()"),
        ("Animal", "Odd.Next(r) ? new Dog(\"Rex\", r.Next()) : new Animal(\"Tom\" + r.Next())"),
        ("Key", "new Key(r.Next())"),
        ("Key?", "r.Next(3) == 0 ? null : new Key(r.Next())"),
    ];

    /// <summary>Ways to declare a member, each with the target that the constructor assigns. <c>@</c> is its type, and <c>#</c> its number.</summary>
    private static readonly (string Declaration, string Target)[] Whole =
    [
        ("public @ M# { get; }", "M#"),
        ("public @ M# { get; set; }", "M#"),
        ("public @ M# { get; init; }", "M#"),
        ("public @ M# { get; private set; }", "M#"),
        ("public readonly @ M#;", "M#"),
        ("private readonly @ _m#; public @ M# => _m#;", "_m#"),
        ("private @ _other#; public @ M# { get { return _other#; } }", "_other#"),
        ("[System.Text.Json.Serialization.JsonInclude] private readonly @ _m#;", "_m#"),
    ];

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void Write_GeneratedShapes_ComeBackEqualOrAreRefusedForCause(int seed)
    {
        var random = new Random(seed);
        var sources = Enumerable.Range(0, Types).Select(number => Declare(number, random)).ToList();
        var assembly = Compile(Common + string.Join('\n', sources), seed == 1 ? OptimizationLevel.Debug : OptimizationLevel.Release);
        var isOdd = assembly.GetType("Odd")!.GetField("IsUsed")!;
        var options = new JsonSerializerOptions
        {
            IncludeFields = true,
            NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
            Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        };
        var (writer, reader) = (new PayloadJson(options, new EventOptions()), new PayloadJson(options, new EventOptions()));
        var (accepted, unread, refused) = (0, 0, 0);

        foreach (var number in Enumerable.Range(0, Types).SelectMany(number => Enumerable.Repeat(number, ValuesOfEach)))
        {
            isOdd.SetValue(null, false);
            var payload = assembly.GetType($"T{number}")!.GetMethod("Make")!.Invoke(null, [random])!;
            try
            {
                var (json, copy) = writer.Write(payload);
                var (expected, actual) = (Dump(payload), Dump(reader.Read(json, payload.GetType())));
                Assert.True(expected == actual, $"{sources[number]}\n{expected}\n{actual}");
                Assert.Equal(JsonSerializer.Serialize(payload, payload.GetType(), options), json);
                (accepted, unread) = (accepted + 1, unread + (copy is null ? 1 : 0));
            }
            catch (InvalidOperationException refusal)
            {
                Assert.True(isOdd.GetValue(null) is true, $"{sources[number]}\n{refusal}");
                refused++;
            }
        }

        Assert.True(accepted > 400 && unread > 100 && refused > 20, $"{accepted} were accepted, {unread} of them unread, and {refused} refused.");
    }

    private static string Declare(int number, Random random)
    {
        var members = Enumerable.Range(0, random.Next(1, 4)).Select(_ => PickType(number, random)).ToList();
        var kind = Pick(random, "class", "record", "struct", "record struct");
        var parent = random.Next(3) > 0 ? "" : kind switch { "class" => " : Stamped", "record" => " : StampedRecord", _ => "" };
        var name = Pick(random, "M", "M", "unrelated");
        var parameters = string.Join(", ", members.Select((member, i) => $"{member.Type} {name}{i}"));
        var make = $"public static T{number} Make(Random r) => new({string.Join(", ", members.Select(member => member.Value))});";
        if (name == "M" && random.Next(3) == 0)
        {
            var properties = kind.StartsWith("record", StringComparison.Ordinal) ? [] : members.Select((member, i) => $"public {member.Type} M{i} {{ get; }} = M{i};");
            return $"public {kind} T{number}({parameters}){parent} {{ {string.Concat(properties)} {make} }}";
        }

        var (body, assignments) = (new StringBuilder(), new StringBuilder());
        foreach (var (i, (type, _)) in members.Index())
        {
            var (declaration, assignment) = PickMember(type, $"{name}{i}", random);
            body.Append(declaration.Replace("@", type, StringComparison.Ordinal).Replace("#", $"{i}", StringComparison.Ordinal));
            assignments.Append(assignment.Replace("#", $"{i}", StringComparison.Ordinal));
        }

        var isStruct = kind.EndsWith("struct", StringComparison.Ordinal);
        var parameterless = isStruct || random.Next(2) == 0 ? "" : $"{Pick(random, "private", "protected", "public")} T{number}() {{ }}";
        return $"public {kind} T{number}{parent} {{ {body} {Pick(random, "public", "private")} T{number}({parameters}) {{ {assignments} }} {parameterless} {make} }}";
    }

    private static (string Declaration, string Assignment) PickMember(string type, string parameter, Random random)
    {
        if (random.Next(25) == 0)
        {
            return ("private readonly @ _secret#;", $"_secret# = {parameter}; Odd.IsUsed = true;");
        }

        if (type.StartsWith("List<", StringComparison.Ordinal) && random.Next(2) == 0)
        {
            var view = Pick(random, "IReadOnlyCollection", "ReadOnlyCollection", "IEnumerable") + type["List".Length..];
            var field = Pick(random, "_m#", "_items#");
            return ($"private readonly @ {field}; public {view} M# => {field}.AsReadOnly();", $"{field} = {parameter};");
        }

        var (declaration, target) = Pick(random, Whole);
        return (declaration, $"this.{target} = {parameter};");
    }

    private static (string Type, string Value) PickType(int number, Random random)
    {
        var inner = random.Next(Math.Min(number, 30));
        var (type, value) = number > 0 && random.Next(4) == 0 ? ($"T{inner}", $"T{inner}.Make(r)") : Pick(random, Leaves);
        var items = $"Enumerable.Range(0, r.Next(3)).Select(_ => ({type})({value}))";
        return random.Next(10) switch
        {
            0 or 1 => ($"List<{type}>", $"{items}.ToList()"),
            2 => ($"{Pick(random, "IReadOnlyList", "ReadOnlyCollection")}<{type}>", $"{items}.ToList().AsReadOnly()"),
            3 => ($"Dictionary<string, {type}>", $"{items}.ToDictionary(_ => \"k\" + r.Next())"),
            _ => (type, value),
        };
    }

    private static T Pick<T>(Random random, params T[] choices) => choices[random.Next(choices.Length)];

    private static Assembly Compile(string source, OptimizationLevel level)
    {
        var parsed = new TestProject(source) { Nullable = NullableContextOptions.Disable }.Parse();
        using var image = new MemoryStream();
        var result = parsed.WithOptions(parsed.Options.WithOptimizationLevel(level)).Emit(image);
        Assert.Empty(result.Diagnostics.Where(diagnostic => diagnostic.DefaultSeverity == DiagnosticSeverity.Error));
        image.Position = 0;
        return new AssemblyLoadContext(name: null).LoadFromStream(image);
    }

    /// <summary>All that a value holds, field by field.</summary>
    private static string Dump(object? value) => value switch
    {
        null => "null",
        string text => Convert.ToHexString(System.Runtime.InteropServices.MemoryMarshal.AsBytes(text.AsSpan())),
        DateTimeOffset time => time.ToString("O", CultureInfo.InvariantCulture),
        IFormattable scalar => scalar.ToString(null, CultureInfo.InvariantCulture),
        IEnumerable items => $"[{string.Join(", ", items.Cast<object?>().Select(Dump))}]",
        _ => $"{value.GetType().Name}({string.Join(", ", FieldsOf(value.GetType()).Select(field => Dump(field.GetValue(value))))})",
    };

    private static IEnumerable<FieldInfo> FieldsOf(Type? type) => type is null
        ? []
        : FieldsOf(type.BaseType).Concat(type.GetFields(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.DeclaredOnly));
}
