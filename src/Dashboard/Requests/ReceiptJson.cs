using System.Text.Json.Serialization;

namespace Phased.Dashboard;

/// <summary>Works in an application that has turned off serialization by reflection.</summary>
[JsonSerializable(typeof(Receipt))]
internal sealed partial class ReceiptJson : JsonSerializerContext;
